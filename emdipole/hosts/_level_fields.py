"""The coils' fields at many points of one elevation, in any host."""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdipole import _checks as checks
from emdipole._checks import Floats, Indices
from emdipole.hosts._coils import PlacedCoils
from emdipole.hosts._setting import Setting, Site
from emdipole.hosts._static_fields import OnWireError, fields_at
from emdipole.hosts._tabulated_fields import FieldTables, TableCache, TabulatedFields
from emdipole.hosts._terms import Terms
from emdipole.physics.layers._operators import End
from emdipole.physics.layers._resolution import Intervals

# In m. Nearer to the elevation of a wire than this, each point's own distance is found.
_LEAST_GAP = 1e-3


def _clearance(coils: PlacedCoils, points: Floats) -> float:
    """Return a distance within which none of these points has a wire."""
    least = max(coils.wiring.reach(), 1.0)
    for point in points:
        distance, coil = coils.nearest_wire(point, least)
        if distance <= max(coils.wiring.touches.max(), 1e-9):
            raise OnWireError(
                f"active cells must have their centres off the wires; got one at "
                f"{checks.place(point)}, on the wire of {coil}.{coils.room_for_cores}"
            )
        least = min(least, distance)
    return least


class _LevelTables(FieldTables):
    """Tables that serve every offset from the coils, out to the `farthest` distance."""

    def __init__(
        self, setting: Setting, site: Site, terms: Terms, span: tuple[float, float]
    ) -> None:
        self._span = span
        self.offsets: Floats | None = None
        super().__init__(setting, site, terms.s, TableCache(1))

    def _clearance(self) -> float:
        return self._span[0]

    def _least_distance(self, end: End) -> float:
        return self._span[0]

    def _around(self, centres: Floats, least: float, mask: Any) -> Intervals:
        count = np.count_nonzero(mask)
        return np.full(count, least), np.full(count, self._span[1])

    def seen_from_parts(self, soundings: Indices) -> Floats:
        """Return the site, or each sounding's own offset from it, as the parts see it."""
        if self.offsets is None:
            return super().seen_from_parts(soundings)
        coils = self.setting.coils
        placed = coils.track.placed(coils.wiring.origins, soundings, self.site.anchor)
        return np.subtract(self.offsets, placed.swapaxes(0, 1), order="C")


class LevelFields:
    """The fields at points of one elevation, none further from a wire than `farthest`.

    If `is_clear_of_wires`, they serve other points of that elevation too.
    """

    def __init__(
        self, setting: Setting, points: Floats, terms: Terms, farthest: float
    ) -> None:
        self._setting, self._terms = setting, terms
        self._anchor = points[0]
        lows, highs = setting.coils.spans
        gap = float(np.maximum(lows - points[0, 2], points[0, 2] - highs).min())
        self.is_clear_of_wires = gap > max(
            _LEAST_GAP, setting.coils.wiring.touches.max()
        )
        nearest = gap if self.is_clear_of_wires else _clearance(setting.coils, points)
        self._tables = None
        if len(setting.host._media) > 1 or not terms.is_static:
            every = np.arange(len(setting.coils.track))
            site = Site(self._anchor, np.zeros(3), every, False, 0.0)
            self._tables = _LevelTables(
                setting, site, terms, (nearest, max(farthest, 2 * nearest))
            )

    def _static(self, soundings: Indices, offsets: Floats) -> Floats:
        coils = self._setting.coils
        fields = fields_at(coils.at(soundings), self._anchor, offsets)
        if (mu_r := self._setting.host._media[0].mu_r) != 1:
            fields[coils.senses_h] /= mu_r
        return fields

    def _tabulated(
        self, tables: _LevelTables, soundings: Indices, offsets: Floats
    ) -> Any:
        tables.tables("field", None)
        # The copy shares the tables that have just been made.
        moved = copy(tables)
        moved.offsets = np.repeat(offsets, len(soundings), axis=0)
        every = np.tile(soundings, len(offsets))
        return TabulatedFields(moved, every, self._terms.is_static).fields

    def at(self, soundings: Indices, points: Floats) -> NDArray[Any]:
        """Return H per ampere, shape (n_terms, n_coils, n_soundings, 3, n_points), as a view."""
        offsets = points - self._anchor
        if self._tables is None:
            fields = self._static(soundings, offsets)
        else:
            fields = self._tabulated(self._tables, soundings, offsets)
        shape = len(fields), len(points), len(soundings), 3, -1
        return fields.reshape(shape).transpose(4, 0, 2, 3, 1)
