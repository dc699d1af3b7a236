"""The two axes of a body of revolution, and their file."""

import json
import os
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from emdipole import _checks as checks
from emdipole import _toml as toml
from emdipole._checks import varied
from emdipole._files import replacing
from emdipole._overrides import refuse_overrides
from emdipole.targets import Relaxations

FORMAT_VERSION = 1
HIGHEST_FREQUENCY = 1e6
_NAMES, _KEYS = ("axial", "transverse"), ("amplitudes", "time_constants", "static")


@dataclass(frozen=True, eq=False, repr=False)
class Shape:
    """The axes of a body of revolution, as `OrientedTarget` and `Library` take them.

    It unpacks as ``axial, transverse = shape``. Use above 1 MHz gives a warning.

    Attributes
    ----------
    axial, transverse : Relaxations
    error : float
        An estimate of the relative error of either spectrum up to 1 MHz: half its largest
        change in the last step of refinement.
    size : float
        The metal's greatest distance from the middle of its length, in m.
    """

    axial: Relaxations
    transverse: Relaxations
    _: KW_ONLY
    error: float
    size: float

    def __post_init__(self) -> None:
        axes = checks.instances(
            "axial and transverse", tuple(self), Relaxations, "Relaxations"
        )
        valid = 1 / (2 * np.pi * HIGHEST_FREQUENCY), np.inf
        checks.store(
            self,
            error=checks.scalar("error", self.error, least=0),
            size=checks.scalar("size", self.size, above=0),
            **{
                name: varied(axis, valid_times=valid)
                for name, axis in zip(_NAMES, axes, strict=True)
            },
        )

    def __repr__(self) -> str:
        return f"Shape(size={self.size:.3g} m, error={self.error:.1e})"

    def __iter__(self) -> Iterator[Relaxations]:
        return iter((self.axial, self.transverse))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int) -> Relaxations:
        return tuple(self)[index]

    def _record(self) -> dict[str, Any]:
        for name, axis in zip(_NAMES, self, strict=True):
            refuse_overrides(name, axis, None, "A file holds only its numbers.")
        axes = {
            name: {key: np.asarray(getattr(axis, key)).tolist() for key in _KEYS}
            for name, axis in zip(_NAMES, self, strict=True)
        }
        return {"error": self.error, "size": self.size, **axes}

    @classmethod
    def _from(cls, record: Any) -> "Shape":
        values = toml.keys(record, ["error", "size", *_NAMES])
        for name in _NAMES:
            values[name] = Relaxations(**toml.keys(values[name], _KEYS))
        return cls(**values)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as JSON; a failure leaves any old file as it was.

        Parameters
        ----------
        path : str or path
        """
        with replacing(Path(path)) as scratch:
            scratch.write_text(
                json.dumps({"format_version": FORMAT_VERSION, **self._record()}) + "\n",
                "ascii",
            )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Shape":
        """Read what `save` wrote. This needs no finite-element library.

        Parameters
        ----------
        path : str or path

        Returns
        -------
        Shape
        """
        with toml.located(path):
            return cls._from(toml.read_json(Path(path), FORMAT_VERSION, "shape"))


def starter_shapes() -> dict[str, Shape]:
    """Return the modelled items that come with the package, by name.

    They are the three ISOs ("pipe_small", "pipe_medium", "pipe_large"),
    generic projectiles ("projectile_20mm" and so on), and clutter ("clutter_nail" and so
    on). Their steel is assumed: 5e6 S/m, with a relative permeability of 100.

    Returns
    -------
    dict of str to Shape
    """
    content = toml.read_json(
        Path(__file__).with_name("starter.json"), FORMAT_VERSION, "set of shapes"
    )
    return {name: Shape._from(record) for name, record in content["shapes"].items()}
