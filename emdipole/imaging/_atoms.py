"""The fewest and weakest dipoles in the cells that fit the stacked data.

It minimises ‖y − Σ G_c(M_c)‖² + 2τ·Σ s_c·trace(M_c) over positive semi-definite tensors
M_c, where s_c is the norm of cell c's data. That is convex, so there is no start to choose.

Each tensor is a sum of atoms x·u·uᵀ with x ≥ 0. In each round the transposed operator
shows which cells, along which direction u, would lower the objective. Those atoms join,
and non-negative least squares weighs all atoms anew and drops most.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.spatial import KDTree

from emdipole._checks import Floats, Indices
from emdipole.physics._tensors import IDENTITY, pack, unpack
from emdipole.simulation.mesh._operator import CellOperator, Couplings

# τ, in standard deviations of a cell's correlation with noise. The signs alone make the
# solution sparse. This only bounds what is hardly seen; more would draw items upwards.
_PENALTY = 0.1
# In the same unit. Neighbours have taken up most of what a missing item leaves.
_WORTH_A_TRIAL = 1.0
_NEIGHBOURS = 19
_MOST_ROUNDS, _MOST_ATOMS_AT_ONCE = 300, 400
# It ends when so many rounds gain less than this share of the objective.
_IDLE_ROUNDS, _IDLE_SHARE = 5, 1e-3
# Of the squared norm of an atom, for atoms that are all but equal
_RIDGE = 1e-10


class _Cell(NamedTuple):
    soundings: Indices
    rows: Floats  # (n_soundings, n_pairs, 6)


def _spatial_groups(places: Floats, rng: np.random.Generator) -> Iterator[Indices]:
    """Yield small groups of neighbours, whose borders move from call to call."""
    pending = [np.arange(len(places))]
    while pending:
        group = pending.pop()
        if len(group) <= _MOST_ATOMS_AT_ONCE:
            yield group
            continue
        along = places[group, np.ptp(places[group, :2], axis=0).argmax()]
        cut = int(len(group) * rng.uniform(0.3, 0.7))
        pending += np.split(group[np.argsort(along, kind="stable")], [cut])


class Atoms:
    """Atoms at `points` of an operator, with unit tensors `shapes` (n, 6) and `sizes`."""

    def __init__(
        self, operator: CellOperator, values: Floats, gains: Couplings
    ) -> None:
        self._operator, self._values, self._gains = operator, values, gains
        self._rng = np.random.default_rng(0)
        self.points = np.zeros(0, dtype=np.int64)
        self.shapes = np.zeros((0, 6))
        ranks = range(1, min(_NEIGHBOURS, len(operator.centres)) + 1)
        _, self._neighbours = KDTree(operator.centres).query(operator.centres, ranks)
        self._known: dict[int, _Cell] = {}
        squares = np.zeros(len(self._operator.centres))
        for portion, couplings in self._operator.cell_couplings(is_tensor=False):
            rows = self._rows(portion.level.layer, portion.soundings, couplings)
            squares[portion.cells] += np.einsum("spkc,spkc->c", rows, rows)
        # A cell that no sounding sees can never pay for itself.
        self._norms = np.where(squares > 0, np.sqrt(squares), np.inf)
        self.sizes = np.zeros(len(self.points))
        self.residuals = self._values.copy()

    @property
    def places(self) -> Floats:
        """Where they are, shape (n, 3)."""
        return self._operator.centres[self.points]

    def _rows(self, layer: int, soundings: Indices, couplings: Floats) -> Floats:
        return np.einsum(
            "spkct,spt->spkc", couplings, self._gains[layer][soundings, :, 0]
        )

    def _learn(self) -> None:
        """Keep the rows of the cells that have atoms, and of no others."""
        self._known = {
            cell: self._known[cell]
            for cell in self._known.keys() & set(self.points.tolist())
        }
        wanted = np.zeros(len(self._norms), dtype=bool)
        wanted[self.points] = True
        wanted[list(self._known)] = False
        pieces: dict[int, list[_Cell]] = {}
        for portion, couplings in self._operator.cell_couplings(True, wanted):
            rows = self._rows(portion.level.layer, portion.soundings, couplings)
            for k, cell in enumerate(portion.cells.tolist()):
                pieces.setdefault(cell, []).append(
                    _Cell(portion.soundings, rows[..., k])
                )
        for cell, own in pieces.items():
            self._known[cell] = _Cell(*map(np.concatenate, zip(*own, strict=True)))

    def _columns(self, chosen: Indices) -> tuple[Indices, Floats]:
        """Return the soundings that see some atoms, and each one's data there."""
        known = [self._known[cell] for cell in self.points[chosen].tolist()]
        soundings = np.unique(np.concatenate([each.soundings for each in known]))
        columns = np.zeros((len(chosen), len(soundings), self._values.shape[1]))
        for column, cell, shape in zip(
            columns, known, self.shapes[chosen], strict=True
        ):
            column[np.searchsorted(soundings, cell.soundings)] = cell.rows @ shape
        return soundings, columns.reshape(len(chosen), -1)

    def _weigh(self, group: Indices) -> None:
        """Find the best sizes of some atoms, while the others stay."""
        soundings, columns = self._columns(group)
        norms = self._norms[self.points[group]]
        columns /= norms[:, None]
        wanted = (
            self.residuals[soundings].ravel() + (self.sizes[group] * norms) @ columns
        )
        root = cholesky(columns @ columns.T + _RIDGE * np.eye(len(group)))
        reduced = solve_triangular(root, columns @ wanted - _PENALTY, trans="T")
        found, _ = nnls(root, reduced, maxiter=100 * len(group))
        self.sizes[group] = found / norms
        self.residuals[soundings] = (wanted - found @ columns).reshape(
            len(soundings), -1
        )

    def _weigh_all(self) -> None:
        self._learn()
        for group in _spatial_groups(self.places, self._rng):
            self._weigh(group)
        kept = self.sizes > 0
        self.points, self.shapes, self.sizes = (
            self.points[kept],
            self.shapes[kept],
            self.sizes[kept],
        )

    def _scores(self, residuals: Floats) -> tuple[Floats, Floats, Any]:
        """Return each cell's gradient, its best correlation, and whether that is a local peak."""
        weights = {
            layer: each * residuals[..., None, None]
            for layer, each in self._gains.items()
        }
        (slopes,) = self._operator.spread(weights, is_tensor=True)
        tensors = unpack(slopes.T * (1 + IDENTITY) / 2) / self._norms[:, None, None]
        scores = np.linalg.eigvalsh(tensors)[:, -1]
        return tensors, scores, scores >= scores[self._neighbours].max(axis=1)

    def likeliest(self, residuals: Floats) -> Floats:
        """Return the centres whose data are most like these residuals, the best first."""
        _, scores, is_best = self._scores(residuals)
        cells = np.flatnonzero(is_best & (scores > _WORTH_A_TRIAL))
        return self._operator.centres[cells[np.argsort(-scores[cells])]]

    def _add(self) -> bool:
        """Add the atoms that promise most, each in its neighbourhood; tell if there are any."""
        tensors, scores, is_best = self._scores(self.residuals)
        is_best[self.points] = True
        new = np.flatnonzero(is_best & (scores > 1.001 * _PENALTY))
        directions = np.linalg.eigh(tensors[new])[1][..., -1]
        self.points = np.r_[self.points, new]
        self.shapes = np.r_[
            self.shapes, pack(directions[:, :, None] * directions[:, None])
        ]
        self.sizes = np.r_[self.sizes, np.zeros(len(new))]
        return bool(len(new))

    def solve(self) -> bool:
        """Run rounds until they gain nothing, and tell whether that came about."""
        history = []
        for _ in range(_MOST_ROUNDS):
            has_new = self._add()
            if not len(self.points):
                return True
            self._weigh_all()
            penalty = 2 * _PENALTY * self._norms[self.points] @ self.sizes
            history.append(np.sum(self.residuals**2) + penalty)
            if not has_new or (
                len(history) > _IDLE_ROUNDS
                and history[-1 - _IDLE_ROUNDS] - history[-1] < _IDLE_SHARE * penalty
            ):
                return True
        return False

    def tensors(self) -> Floats:
        """Return each cell's components, shape (6, n_cells)."""
        tensors = np.zeros((len(self._norms), 6))
        np.add.at(tensors, self.points, self.sizes[:, None] * self.shapes)
        return tensors.T
