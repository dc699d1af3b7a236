"""The entries of a mesh's J, a few columns at a time."""

from collections.abc import Iterator

import numpy as np

from emdipole._checks import Floats, Indices
from emdipole.simulation.mesh._levels import Portion
from emdipole.simulation.mesh._operator import CellOperator, Couplings

Shape = tuple[int, int, int]


def _entries(
    operator: CellOperator, portion: Portion, couplings: Floats
) -> Iterator[tuple[Indices, Floats]]:
    """Yield rows of J, and their entries (n_rows, n_patterns, n_components, n_cells)."""
    layout = operator.layout
    bases = portion.soundings[:, None] * layout.n_per_sounding
    factors = operator.factors[portion.level.layer]
    for block, pairs, factor in zip(
        layout.blocks, operator.pairs.of_blocks, factors, strict=True
    ):
        own = couplings[:, pairs] * block.gains[:, None, None, None]
        for column, rows in enumerate(block.rows.T):
            entries = np.moveaxis(own @ factor[..., column].T, -1, 2)
            yield (bases + rows).ravel(), entries.reshape(-1, *entries.shape[2:])


def dense_matrix(operator: CellOperator, shape: Shape) -> Floats:
    """Return J for models of this shape."""
    matrix = np.zeros((operator.layout.n_data, *shape))
    for portion, couplings in operator.cell_couplings(shape[1] > 1):
        for rows, entries in _entries(operator, portion, couplings):
            matrix[rows[:, None], :, :, portion.cells] = np.moveaxis(entries, -1, 1)
    return matrix.reshape(len(matrix), -1)


def _summed_gates(operator: CellOperator, weights: Floats) -> Couplings:
    """Return each squared coupling's weight, in layers whose couplings have one term."""
    gains = operator.layout.gains()
    squared = {
        layer: [each**2 for each in factors]
        for layer, factors in operator.factors.items()
        if operator.n_terms(layer) == 1
    }
    # The operator applies each gain once more.
    return operator.weights(weights.reshape(-1, len(gains)) ** 2 * gains, squared)


def column_squares(operator: CellOperator, shape: Shape, weights: Floats) -> Floats:
    """Return the sum of squares of each column of J, whose rows have these weights."""
    squares = np.zeros(shape)
    summed = _summed_gates(operator, weights)
    for portion, couplings in operator.cell_couplings(shape[1] > 1):
        if portion.level.layer in summed:
            own = summed[portion.level.layer][portion.soundings, :, :, 0]
            squares[..., portion.cells] += np.tensordot(
                own, couplings[..., 0] ** 2, ([0, 1], [0, 1])
            )
            continue
        for rows, entries in _entries(operator, portion, couplings):
            squares[..., portion.cells] += np.tensordot(
                weights[rows] ** 2, entries**2, 1
            )
    return squares.ravel()
