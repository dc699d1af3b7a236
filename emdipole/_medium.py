"""A homogeneous medium that fills all space."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.constants import epsilon_0, mu_0

from emdipole import _checks as checks
from emdipole._checks import Complexes
from emdipole._overrides import refuse_overrides


@dataclass(frozen=True)
class Medium:
    """A homogeneous medium that fills all space, such as sea water.

    Parameters
    ----------
    sigma : float
        Conductivity in S/m, zero or more.
    mu_r : float
        Relative permeability.
    eps_r : float, optional
        Relative permittivity. Without it there are no displacement currents.
    """

    sigma: float = 0.0
    mu_r: float = 1.0
    eps_r: float | None = None

    def __post_init__(self) -> None:
        checks.store(
            self,
            sigma=checks.scalar("sigma", self.sigma, least=0),
            mu_r=checks.scalar("mu_r", checks.relative_permeability("mu_r", self.mu_r)),
        )
        if self.eps_r is not None:
            checks.store(self, eps_r=checks.relative_permittivity("eps_r", self.eps_r))

    def propagation_constant(self, frequency: ArrayLike) -> Complexes:
        """Return γ = √(iωμ(σ + iωε)); a plane wave goes as exp(−γr).

        Parameters
        ----------
        frequency : array_like
            In Hz, zero or more.

        Returns
        -------
        ndarray of complex
            In 1/m. The skin depth is 1/Re γ, and the wavelength 2π/Im γ.
        """
        return self._gamma(2j * np.pi * checks.reals("frequency", frequency, least=0))

    @property
    def _is_transparent(self) -> bool:
        """Whether a coil's field is its static one at every frequency."""
        return not self.sigma and self.eps_r is None

    @property
    def _mu(self) -> float:
        return self.mu_r * mu_0

    @property
    def _epsilon(self) -> float:
        return (self.eps_r or 0.0) * epsilon_0

    def _admittivity(self, s: Complexes) -> Complexes:
        return self.sigma + s * self._epsilon

    def _gamma(self, s: NDArray[Any]) -> Complexes:
        return np.sqrt(s * self._mu * self._admittivity(s))

    def _conduction_share(self, s: Complexes) -> Complexes:
        """Return ∂ln(σ + sε)/∂ln σ."""
        return self.sigma / self._admittivity(s) if self.sigma else np.zeros_like(s)


FREE_SPACE = Medium()


def require_medium(name: str, value: object) -> Medium:
    """Return `value` if it is a medium, and free space for None."""
    if value is not None and not isinstance(value, Medium):
        raise TypeError(
            f"{name} must be a Medium, such as Medium(sigma=3.3); got "
            f"{checks.brief(value)}."
        )
    refuse_overrides(
        name, value, None, "Fields follow from sigma, mu_r and eps_r alone."
    )
    return value or FREE_SPACE
