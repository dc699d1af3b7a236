"""The empirical decay law of Pasion and Oldenburg."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from emdipole import _checks as checks
from emdipole._checks import Complexes, varied
from emdipole.physics._power_law import power_law_transform
from emdipole.physics._spectrum import Spectrum
from emdipole.targets._axis import Axis
from emdipole.targets._base import Values, from_logarithm
from emdipole.transforms._channels import Sampler

_PARAMETERS = "k", "alpha", "beta", "gamma"


@dataclass(frozen=True, eq=False)
class PasionOldenburg(Axis):
    """An axis whose step-off response is k·(t + α)^−β·exp(−t/γ), in m³.

    This is the law for the moment itself, not for its rate of change. The spectrum,
    and the response to any other waveform, follow from it.

    Parameters
    ----------
    k : float
        Amplitude, in m³·s^β.
    alpha : float
        Time at which the power law begins, in s. It may be zero if `beta` < 1.
    beta : float
        Exponent of the power law, zero or more.
    gamma : float
        Time constant of the final decay, in s.

    Notes
    -----
    The law says nothing of a static response, and the axis has none. In a model the
    four parameters enter as natural logarithms; one that is zero is no parameter.
    """

    k: float
    alpha: float
    beta: float
    gamma: float

    def __post_init__(self) -> None:
        checks.store(
            self,
            k=checks.scalar("k", self.k, above=0),
            alpha=checks.scalar("alpha", self.alpha, least=0),
            beta=checks.scalar("beta", self.beta, least=0),
            gamma=checks.scalar("gamma", self.gamma, above=0),
        )
        self._require_a_spectrum()

    def _require_a_spectrum(self) -> None:
        if not self.alpha and self.beta >= 1:
            raise ValueError(
                f"alpha must be greater than 0 where beta is 1 or more; got 0 with "
                f"beta = {self.beta:g}, a decay that has no spectrum. Take an alpha "
                "well under the first gate."
            )

    def _warn_outside_range(self, sampler: Sampler) -> None:
        if not self.alpha and self.beta and sampler.reaches_zero_lag:
            checks.warn(
                "A PasionOldenburg axis with alpha = 0 is infinite at time zero, and "
                "its response while the current changes is not accurate. Take an "
                "alpha greater than 0."
            )

    def _spectrum(self, s: Complexes) -> Spectrum:
        transform = power_law_transform(s, self.alpha, self.beta, self.gamma)
        return Spectrum(0.0, -self.k * s * transform.value)

    def _start(self) -> dict[str, float]:
        given = {name: getattr(self, name) for name in _PARAMETERS}
        return {name: math.log(value) for name, value in given.items() if value}

    def _with(self, values: Values) -> Self:
        fields = {n: from_logarithm(values, n, getattr(self, n)) for n in _PARAMETERS}
        axis = varied(self, **fields)
        axis._require_a_spectrum()
        return axis

    def _derivatives(self, values: Values, s: Complexes) -> Sequence[Spectrum]:
        axis = self._with(values)
        transform = power_law_transform(s, axis.alpha, axis.beta, axis.gamma)
        slopes = {
            "k": transform.value,
            "alpha": transform.by_alpha,
            "beta": axis.beta * transform.by_beta,
            "gamma": transform.by_gamma,
        }
        return [Spectrum(0.0, -axis.k * s * slopes[name]) for name in values]
