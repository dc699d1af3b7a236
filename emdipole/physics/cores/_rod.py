"""A permeable cylinder under a centred winding, by boundary elements.

The core is replaced by the azimuthal current K = M × n on its surface. With h = B/μ0,
and its mean across that sheet, continuity of the tangential H gives

    K = 2·(μr − 1)/(μr + 1) · h_tangential.

Lengths are in core radii. The unknown is K/(μr − 1), so that μr = 1 is no special case.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from emdipole._checks import Floats
from emdipole.physics.cores._revolution import Sheet, ring_field, ring_flux

_ORDER = 5  # on long panels, odd orders are far more accurate than even ones
# Panels grow by this factor, from the edge where K is singular, and from a winding's end.
_GROWTH = 2.5
_AT_EDGE, _AT_WINDING_END = 3e-3, 0.1
_ON_THE_CORE = 1e-4  # a gap under this is none


def _graded(start: float, end: float, first: float, last: float) -> Floats:
    """Return points from `start` up to but not `end`, with these outer steps."""
    half = (end - start) / 2

    def distances(step: float) -> Floats:
        n_steps = int(np.ceil(np.log(max(half / step, 1)) / np.log(_GROWTH)))
        return half / _GROWTH ** np.arange(n_steps, -1, -1)

    return np.r_[start, start + distances(first), end - distances(last)[-2::-1]]


def _upper_half(half_length: float, half_winding: float) -> Sheet:
    """Return the side from the mid-plane up, then the end face from its edge in."""
    at_edge = _AT_EDGE * min(half_length, 1)
    stops = [(0.0, np.inf), (half_length, at_edge)]
    if half_winding < half_length - at_edge:
        stops.insert(1, (half_winding, _AT_WINDING_END * min(half_winding, 1)))
    z = np.concatenate([_graded(a, b, da, db) for (a, da), (b, db) in pairwise(stops)])
    inward = np.r_[_graded(0.0, 1.0, at_edge, np.inf), 1.0]
    side = np.column_stack([np.ones(len(z)), z])
    face = np.column_stack([1 - inward, np.full(len(inward), half_length)])
    return Sheet.along(np.vstack([side, face]), _ORDER)


def _solenoid(radius: float, length: float) -> Sheet:
    return Sheet.along(np.array([[radius, -length / 2], [radius, length / 2]]), 1)


@dataclass(frozen=True, eq=False)
class Rod:
    """A solved core, for one ampere-turn in its winding and for a uniform unit field."""

    mu_r: float
    length: float
    winding_radius: float
    winding_length: float
    core: Sheet
    wound: Floats  # K/(μr − 1) at the core's nodes, under the winding
    uniform: Floats  # the same in the uniform field

    @property
    def winding(self) -> Sheet:
        """The winding as one panel."""
        return _solenoid(self.winding_radius, self.winding_length)

    @property
    def bound_current(self) -> Floats:
        """K under the winding, at the core's nodes."""
        return (self.mu_r - 1) * self.wound

    @cached_property
    def moment(self) -> float:
        """Of core and winding."""
        nodes, weights = self.core.nodes()
        core = (weights * nodes[:, 0] ** 2) @ self.bound_current
        return float(np.pi * (self.winding_radius**2 + core))

    def _linkage(self, winding: Sheet) -> Floats:
        """Return the row from K to the mean flux through a winding, by reciprocity."""
        nodes, weights = self.core.nodes()
        return weights * winding.influence(nodes, ring_flux)[:, 0] / winding.lengths[0]

    @cached_property
    def _winding_linkage(self) -> Floats:
        return self._linkage(self.winding)

    def _mid_plane(self, sheet: Sheet) -> Floats:
        """Return the row from a sheet's K to the mean h across the core's middle."""
        return sheet.influence(np.array([[1.0, 0.0]]), ring_flux)[0] / np.pi

    @cached_property
    def _own_field(self) -> tuple[float, float]:
        """The mean h of `uniform`, across the middle and over the volume."""
        whole = self._linkage(_solenoid(1.0, self.length)) / np.pi
        middle = self._mid_plane(self.core)
        return float(middle @ self.uniform), float(whole @ self.uniform)

    @property
    def rod_permeability(self) -> float:
        """The mean B across the middle over that of the uniform field."""
        return float(1 + (self.mu_r - 1) * self._own_field[0])

    @property
    def demagnetizing_factors(self) -> tuple[float, float]:
        """Fluxmetric and magnetometric."""
        middle, volume = ((1 - h) / (1 + (self.mu_r - 1) * h) for h in self._own_field)
        return float(middle), float(volume)

    @property
    def winding_factor(self) -> float:
        """In the uniform field, the winding's mean flux over that in the core's middle."""
        bound = (self.mu_r - 1) * self._winding_linkage @ self.uniform
        return float((self.winding_radius**2 + bound / np.pi) / self.rod_permeability)

    @cached_property
    def inductance(self) -> float:
        """Over μ0, for one turn."""
        # Each separation u of two turns occurs with the weight 2·(l − u)/l².
        length = self.winding_length
        gaps = Sheet.along(
            np.array([[self.winding_radius, 0], [self.winding_radius, length]]), 2
        )
        weights = 2 * (length - gaps.nodes()[0][:, 1]) / length**2
        air = gaps.influence(gaps.starts, ring_flux)[0] @ weights
        return float(air + self._winding_linkage @ self.bound_current)

    @cached_property
    def peak_field(self) -> float:
        """The mean h across the core's middle, where it is largest, under the winding."""
        free = self._mid_plane(self.winding)[0] / self.winding_length
        return float(free + self._mid_plane(self.core) @ self.bound_current)


@lru_cache(maxsize=256)
def solve_rod(
    mu_r: float, length: float, winding_radius: float, winding_length: float
) -> Rod:
    """Return the solved core of unit radius."""
    half = _upper_half(length / 2, winding_length / 2)
    nodes, _ = half.nodes()
    tangents = np.repeat(
        (half.ends - half.starts) / half.lengths[:, None], _ORDER, axis=0
    )
    core = half.mirrored()
    coupling = np.add(*np.hsplit(core.influence(nodes, ring_field, tangents), 2))

    if winding_radius < 1 + _ON_THE_CORE:
        winding_radius = 1.0
    winding = _solenoid(winding_radius, winding_length)
    field = winding.influence(nodes, ring_field, tangents)[:, 0]
    if winding_radius == 1:
        # The core has the field on the winding's inner side, not the mean of both.
        field += tangents[:, 1] * (nodes[:, 1] < winding_length / 2) / 2
    matrix = (mu_r + 1) / 2 * np.eye(len(nodes)) - (mu_r - 1) * coupling
    fields = np.column_stack([field / winding_length, tangents[:, 1]])
    wound, uniform = np.tile(np.linalg.solve(matrix, fields).T, 2)
    return Rod(mu_r, length, winding_radius, winding_length, core, wound, uniform)
