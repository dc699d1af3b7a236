"""The linear map from the polarizabilities of cells to data, without its matrix.

    datum = gain · Σ_patterns Σ_terms factor · Σ_cells h_txᵀ·M·h_rx

The inner sums, the couplings, are found for each sounding and pair of coils, and so do
not grow with the number of gates. They are kept apart by the host's layers, since those
differ in their terms and factors.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from emdipole._checks import Floats, Indices
from emdipole.hosts._base import Host
from emdipole.hosts._illumination import terms_for
from emdipole.hosts._level_fields import LevelFields
from emdipole.hosts._setting import Setting, Site
from emdipole.hosts._terms import Terms
from emdipole.physics._threads import SERIAL_BLAS, in_slices
from emdipole.simulation._layout import Layout
from emdipole.simulation.mesh import _products as products
from emdipole.simulation.mesh._levels import (
    Level,
    Portion,
    farthest_wire,
    grouped,
    portions_of,
    widest_reach,
)
from emdipole.simulation.mesh._pairs import Group, Pairs
from emdipole.simulation.mesh._patterns import factors_of
from emdipole.simulation.mesh._reach import measured_reach
from emdipole.targets import Target

# By layer: (n_soundings, n_pairs, n_patterns, n_terms)
Couplings = dict[int, Floats]
# For each block: (n_patterns, n_terms, n_columns)
Factors = dict[int, list[Floats]]

_BYTES_KEPT = 1e9
# Up to this many coils times soundings times cells, nothing is skipped or approximated.
_SMALL, _SMALL_IN_TABLES = 2_000_000, 20_000
_ENTRIES_AT_ONCE = 500_000


class CellOperator:
    """The data of polarizabilities (n_patterns, 1 or 6, n_cells) at `centres`."""

    def __init__(
        self,
        layout: Layout,
        host: Host,
        centres: Floats,
        patterns: Sequence[Target],
        tolerance: float,
    ) -> None:
        self.layout, self.host, self.centres = layout, host, centres
        self.pairs = Pairs(layout.blocks)
        size = layout.wiring.n_coils * layout.n_soundings * len(centres)
        self._tolerance = tolerance
        self._skips = tolerance > 0 and size > _SMALL and layout.n_soundings > 1
        is_large = size > _SMALL_IN_TABLES and tolerance > 1e-9
        self._setting = Setting(
            host, (), layout.coils, layout.sampler, tolerance * is_large, is_large
        )
        by_elevation = grouped(centres[:, 2])
        layers = host._layer_at(
            [centres[cells[0], 2] for cells in by_elevation]
        ).tolist()
        self._terms = {
            layer: self._terms_of(
                [c for c, own in zip(by_elevation, layers, strict=True) if own == layer]
            )
            for layer in set(layers)
        }
        self.factors = self.factors_for(patterns)
        self.portions: list[Portion] = []
        for cells, layer in zip(by_elevation, layers, strict=True):
            n_vectors = self.pairs.n_ends * self.n_terms(layer)
            level = self._level(cells, layer)
            self.portions += portions_of(
                level, centres, layout.coils.track.positions, n_vectors
            )
        self._kept: dict[int, list[products.Ends]] = {}

    def n_terms(self, layer: int) -> int:
        """Return the number of real terms of a layer's couplings."""
        terms = self._terms[layer]
        return 1 if terms.is_static else 2 * len(terms.s)

    def factors_for(self, patterns: Sequence[Target]) -> Factors:
        """Return the factors of these patterns."""
        return {
            layer: factors_of(patterns, self.layout, self.host, layer, terms)
            for layer, terms in self._terms.items()
        }

    @cached_property
    def _soundings(self) -> KDTree:
        """The middle of the coils at each sounding, or of each coil if there is one."""
        coils = self.layout.coils
        if coils.poses is None:
            return KDTree(coils.wiring.origins)
        return KDTree(coils.poses.placed(coils.wiring.origins.mean(axis=0)[None])[:, 0])

    def _terms_of(self, levels: list[Indices]) -> Terms:
        every = np.arange(self.layout.n_soundings)
        sites = []
        for cells in levels:
            distances, _ = self._soundings.query(self.centres[cells])
            ends = self.centres[cells[[distances.argmin(), distances.argmax()]]]
            sites += [Site(each, np.zeros(3), every, False, 0.0) for each in ends]
        return terms_for(self._setting, sites)

    def _level(self, cells: Indices, layer: int) -> Level:
        points, coils = self.centres[cells], self.layout.coils
        terms, z = self._terms[layer], points[0, 2]
        farthest = farthest_wire(coils, points)
        reach = np.inf
        if self._skips:
            # Of the soundings that are nearest to a cell, the highest sees furthest.
            nearest = self._soundings.query(points)[1]
            highest = nearest[[np.abs(self._soundings.data[nearest, 2] - z).argmax()]]
            setting = replace(self._setting, tolerance=self._tolerance)
            factors = self.factors[layer]
            reach = measured_reach(
                setting, terms, self.pairs, factors, highest, z, farthest
            )
            farthest = min(farthest, widest_reach(reach) + coils.wiring.reach())
        return Level(
            cells, layer, LevelFields(self._setting, points, terms, farthest), reach
        )

    @cached_property
    def _n_kept(self) -> int:
        """The number of portions, from the first, whose fields there is room to keep."""
        sizes = [
            len(each.soundings) * len(each.cells) * self.n_terms(each.level.layer)
            for each in self.portions
        ]
        return int(
            np.searchsorted(24 * self.pairs.n_ends * np.cumsum(sizes), _BYTES_KEPT)
        )

    def fields_at(self, points: Floats, farthest: float) -> tuple[int, LevelFields]:
        """Return the fields of another elevation, with its layer, which must have cells."""
        layer = int(self.host._layer_at(points[0, 2]))
        return layer, LevelFields(self._setting, points, self._terms[layer], farthest)

    def _ends(self, number: int, chosen: Indices | None = None) -> list[products.Ends]:
        """Return each group's fields in a portion, or in some of its cells."""
        if kept := self._kept.get(number):
            return (
                kept
                if chosen is None
                else [(a[..., chosen], b[..., chosen]) for a, b in kept]
            )
        level, soundings, cells = self.portions[number]
        fields = level.fields.at(
            soundings, self.centres[cells if chosen is None else cells[chosen]]
        )
        ends = self.pairs.ends(fields)
        if chosen is None and number < self._n_kept:
            self._kept[number] = ends
        return ends

    def _summed_over_portions(
        self,
        zeros: Callable[[], Any],
        add: Callable[[Any, Portion, Group, products.Ends], None],
    ) -> list[Any]:
        """Return each thread's total, in a fixed order."""
        totals = {}

        def work(numbers: slice) -> None:
            total = totals[numbers.start] = zeros()
            for number in range(len(self.portions))[numbers]:
                for group, ends in zip(
                    self.pairs.groups, self._ends(number), strict=True
                ):
                    add(total, self.portions[number], group, ends)

        with SERIAL_BLAS:
            in_slices(work, len(self.portions), least=20)
        return [totals[start] for start in sorted(totals)]

    def couplings(self, model: Floats) -> Couplings:
        """Return those of a model."""
        shape = self.layout.n_soundings, len(self.pairs), len(model)

        def zeros() -> Couplings:
            return {
                layer: np.zeros((*shape, self.n_terms(layer))) for layer in self._terms
            }

        def add(
            total: Couplings, portion: Portion, group: Group, ends: products.Ends
        ) -> None:
            rows = portion.soundings[:, None, None, None]
            for pattern, cells in enumerate(model[..., portion.cells]):
                if cells.any():
                    total[portion.level.layer][rows, group.pairs, pattern] += (
                        products.summed(ends, cells)
                    )

        totals = self._summed_over_portions(zeros, add)
        return {
            layer: np.sum([each[layer] for each in totals], axis=0)
            for layer in self._terms
        }

    def spread(self, weights: Couplings, is_tensor: bool) -> Floats:
        """Return the transpose of `couplings`, applied to these weights."""
        n_patterns = next(iter(weights.values())).shape[2]
        shape = n_patterns, 6 if is_tensor else 1, len(self.centres)

        def add(
            total: Floats, portion: Portion, group: Group, ends: products.Ends
        ) -> None:
            own = weights[portion.level.layer][portion.soundings][:, group.pairs]
            for pattern in range(n_patterns):
                total[pattern][:, portion.cells] += products.spread(
                    ends, own[..., pattern, :], is_tensor
                )

        return np.sum(self._summed_over_portions(lambda: np.zeros(shape), add), axis=0)

    def data(self, couplings: Couplings, factors: Factors | None = None) -> Floats:
        """Return the data of couplings, with its own factors or others."""
        data = np.zeros((self.layout.n_soundings, self.layout.n_per_sounding))
        for i, (block, pairs) in enumerate(
            zip(self.layout.blocks, self.pairs.of_blocks, strict=True)
        ):
            shares = (
                np.tensordot(
                    couplings[layer][:, pairs] * block.gains[:, None, None], own[i], 2
                )
                for layer, own in (factors or self.factors).items()
            )
            data[:, block.rows] = sum(shares)
        return data.ravel()

    def weights(self, v: Floats, factors: Factors | None = None) -> Couplings:
        """Return the transpose of `data`, applied to a weight for each datum."""
        table = v.reshape(self.layout.n_soundings, -1)
        weights = {}
        for layer, own in (self.factors if factors is None else factors).items():
            weights[layer] = total = np.zeros(
                (len(table), len(self.pairs), *own[0].shape[:2])
            )
            for block, pairs, factor in zip(
                self.layout.blocks, self.pairs.of_blocks, own, strict=True
            ):
                shares = np.tensordot(table[:, block.rows], factor, (2, 2))
                shares *= block.gains[:, None, None]
                np.add.at(total.swapaxes(0, 1), pairs, shares.swapaxes(0, 1))
        return weights

    def cell_couplings(
        self, is_tensor: bool, wanted: Any = None
    ) -> Iterator[tuple[Portion, Floats]]:
        """Yield small portions with `Pairs.in_each_cell`, for all cells or a mask of them."""
        for number, portion in enumerate(self.portions):
            places = np.arange(len(portion.cells))
            if wanted is None:
                whole = self._ends(number)
            elif not len(places := places[wanted[portion.cells]]):
                continue
            else:
                whole = self._ends(number, places)
            width = (
                len(portion.soundings)
                * len(self.pairs)
                * self.n_terms(portion.level.layer)
            )
            step = max(_ENTRIES_AT_ONCE // (width * (6 if is_tensor else 1)), 1)
            for first in range(0, len(places), step):
                some = slice(first, first + step)
                ends = [(a[..., some], b[..., some]) for a, b in whole]
                yield (
                    portion._replace(cells=portion.cells[places[some]]),
                    self.pairs.in_each_cell(ends, is_tensor),
                )
