"""One host around one survey, and how closely its fields are resolved there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdipole._checks import Complexes, Floats, Indices
from emdipole.hosts._base import ELEVATION, Host, HostParameter
from emdipole.hosts._coils import PlacedCoils
from emdipole.physics.layers._dual import Dual
from emdipole.physics.layers._resolution import Resolution
from emdipole.physics.layers._stack import INSULATOR, Layer, Stack
from emdipole.transforms._channels import Sampler

# Up to this many coils times soundings, approximating would save next to nothing.
_SMALL_IN_A_WHOLE_SPACE, _SMALL_IN_LAYERS = 2000, 250
# Each as the error and the attenuation, in nepers. The second has closed forms.
_EXACT_IN_LAYERS, _EXACT_DIRECTLY = (21.0, 40.0), (31.0, 700.0)
# Coarser rules than for this error would not be much faster.
_LOOSEST = 1e-3
# In nepers. A sphere's response that grows by more needs the fields to fall to match.
MOST_GROWTH = 6.0


class Site(NamedTuple):
    """Where a target is, and which soundings see it."""

    anchor: Floats
    offset: Floats  # apart from the anchor, to keep its digits in projected coordinates
    soundings: Indices
    is_electric: bool  # whether the target answers the electric field too
    radius: float  # out to which its response takes in the host's currents

    @property
    def z(self) -> float:
        """Its elevation."""
        return float(self.anchor[2] + self.offset[2])


@dataclass(frozen=True, eq=False)
class Setting:
    """A host with its free parameters, the coils in it, and what they record."""

    host: Host
    free: Sequence[HostParameter]
    coils: PlacedCoils
    sampler: Sampler
    tolerance: float
    is_trial: bool = False  # whether the coils only stand for those of a large survey

    @property
    def is_static(self) -> bool:
        """Whether neither the fields nor their derivatives depend on s."""
        is_viscous = any(each.quantity == "dchi" for each in self.free)
        return self.host._is_static and not is_viscous

    @property
    def is_large(self) -> bool:
        """Whether the survey is worth approximating under its `tolerance`."""
        if self.is_trial:
            return True
        coils = self.coils
        size = 0 if coils.poses is None else len(coils.poses) * coils.wiring.n_coils
        small = (
            _SMALL_IN_LAYERS if len(self.host._interfaces) else _SMALL_IN_A_WHOLE_SPACE
        )
        return size > small and self.tolerance > np.exp(-_EXACT_IN_LAYERS[0])

    @property
    def error(self) -> float:
        """The relative error that a large survey is allowed."""
        return min(self.tolerance, _LOOSEST)

    def resolution(self, is_direct: bool = False) -> Resolution:
        """Return how finely to sample the layers' share of a field, or the direct wave."""
        nepers, attenuation = _EXACT_DIRECTLY if is_direct else _EXACT_IN_LAYERS
        if self.is_large:
            nepers = attenuation = float(-np.log(self.error))
        return Resolution(nepers, attenuation, self.sampler.fastest)

    def growth_at(self, site: Site) -> float:
        """Return the nepers by which a response there grows towards a transform's last node.

        A sphere's grows as exp(2γR), since its centre lies behind its surface.
        """
        if self.sampler.is_pointwise:
            return 0.0
        gammas = self.host._medium_at(site.z)._gamma(self.sampler.s)
        return float(2 * site.radius * gammas.real.max())

    @cached_property
    def layers(self) -> NDArray[Any]:
        """The layer of each part of a coil, shape (n_parts, n_soundings)."""
        return self.coils.layers_in(self.host)

    def stack(self, s: Complexes, parameter: HostParameter | None = None) -> Stack:
        """Return the host at these s, or its derivative by a parameter."""
        faces: list[Any] = self.host._faces.tolist()
        if parameter and parameter.quantity == ELEVATION:
            faces[parameter.number + 1] = Dual(faces[parameter.number + 1], 1.0)
        layers = []
        for i, medium in enumerate(self.host._media):
            mu = medium._relative_mu(s)
            admittivity: Any = medium.sigma or INSULATOR
            if medium.eps_r is not None:
                admittivity = admittivity + s * medium._epsilon
            if parameter and (quantity := parameter.of_layer(i)):
                by_mu, by_admittivity = medium._growths(s, quantity)
                if quantity == "sigma":
                    admittivity = Dual(admittivity, admittivity * by_admittivity)
                else:
                    mu = Dual(mu, mu * by_mu)
            layers.append(Layer(mu, admittivity, faces[i], faces[i + 1]))
        return Stack(s, layers, is_derivative=parameter is not None)
