"""Several targets in one place, which share the coils' fields there."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdipole._checks import Floats, varied
from emdipole.targets import Target
from emdipole.targets._base import Values
from emdipole.transforms._channels import Sampler


@dataclass(frozen=True, eq=False)
class Mixture(Target):
    """A weighted sum of responses. The Jacobian by its weights holds each one's data."""

    location: Floats
    members: Sequence[Target]
    weights: dict[str, float]

    @classmethod
    def of(cls, members: Sequence[Target], location: Floats) -> "Mixture":
        """Return the plain sum of targets that are magnetic dipoles alone."""
        weights = {f"weights[{i}]": 1.0 for i in range(len(members))}
        return cls(location, members, weights)

    @property
    def _extent(self) -> float | None:
        return self.members[0]._extent

    def _of_members(self, sampler: Sampler, mu_host: float) -> NDArray[Any]:
        responses = [each._components(sampler, mu_host) for each in self.members]
        return np.stack(responses, axis=-1)

    def _components(self, sampler: Sampler, mu_host: float = 1.0) -> NDArray[Any]:
        return self._of_members(sampler, mu_host) @ list(self.weights.values())

    def _parameter_names(self) -> list[str]:
        return list(self.weights)

    def _start(self, free: Sequence[str]) -> list[float]:
        return [self.weights[name] for name in free]

    def _with(self, values: Values) -> "Mixture":
        return varied(self, weights={**self.weights, **values})

    def _sensitivities(self, values: Values, sampler: Sampler, mu_host: float) -> Any:
        columns = self._of_members(sampler, mu_host).reshape(-1, len(self.members))
        return columns[:, [name in values for name in self.weights]]
