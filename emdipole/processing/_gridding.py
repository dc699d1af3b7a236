"""One channel of a levelled survey on a regular grid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay, KDTree, QhullError

from emdipole._checks import Floats, Indices
from emdipole.io import SurveyTable, _scratch
from emdipole.processing._dig_list import DigList
from emdipole.processing._footprint import Footprint
from emdipole.processing._labels import Labels
from emdipole.processing.inversion._spots import Spots
from emdipole.processing.inversion._tabulation import tabulation_of

# In m; the finest that keeps within the limits below is taken.
_CELLS = 0.1 * np.outer(10.0 ** np.arange(8), [1, 2, 5]).ravel()
# A browser holds a picture of this size with ease.
_MOST_CELLS, _LONGEST_SIDE = 4_000_000, 8000
# Cells are filled as far from a reading as a coil sees: a little over its half width or its
# height, and no less than this many m.
_BEYOND_COIL, _LEAST_REACH = 1.25, 0.35
# In reaches: a triangle with a longer side spans ground that nobody has surveyed.
_LONGEST_EDGE = 3.0
# In cells: squares of this side are triangulated one at a time, to spare memory.
_BLOCK = 300
# The channel is that in which this quantile of the readings stands highest over the noise.
_LOUD, _ROWS_SAMPLED = 0.995, 20_000


class Grid(NamedTuple):
    """Square cells, with lengths in m."""

    values: NDArray[np.float32]  # (n_rows, n_columns) from the north-west; NaN if blank
    west: float  # of the outer edges
    north: float
    cell: float
    channel: str
    unit: str
    noise: float


class _Readings(NamedTuple):
    places: Floats  # (n, 2)
    values: Floats
    channel: str
    noise: float


def _columns_of(table: SurveyTable, columns: Indices) -> Floats:
    """Return some columns of a table that may be large, with NaN for what is missing."""
    portions = _scratch.portions(table.values.shape)
    return np.concatenate(
        [table.values[rows][:, columns].filled(np.nan) for rows in portions]
    )


def _clearest(table: SurveyTable, columns: Indices, noise: Floats) -> int:
    """Return the row of `columns` (n, n_spots) in which anomalies stand out most."""
    n_rows = min(_ROWS_SAMPLED, _scratch.MOST_VALUES // len(table.channels))
    rows = np.arange(0, len(table.line), len(table.line) // max(n_rows, 1) + 1)
    sample = _scratch.rows_of(table.values, rows)[:, columns].filled(0)
    return int(np.quantile(np.abs(sample) / noise[columns], _LOUD, (0, 2)).argmax())


def _under_coils(dig_list: DigList) -> _Readings:
    """Return the readings of the instrument's `Spots`, each where its coils were."""
    table, instrument = dig_list.table, dig_list.instrument
    order = np.array(table._order_for(instrument))
    poses = table.survey(instrument)._arrays.poses
    form = tabulation_of(instrument.survey([[0, 0]]), "targets")
    pairs = form.transmitters, form.receivers, form.scales
    spots = Spots.of(form.layout.wiring, pairs, form.factors)
    columns = order[form.places[:, spots.pairs]]
    noise = np.broadcast_to(dig_list.noise, len(table.channels))
    # In the others, some metal gives no anomaly at all.
    fitting = np.flatnonzero(form.positive | ~form.positive.any())
    best = fitting[_clearest(table, columns[fitting], noise)]
    return _Readings(
        poses.placed(spots.places)[..., :2].reshape(-1, 2),
        (_columns_of(table, columns[best]) * spots.signs).ravel(),
        list(Labels.of(instrument).columns.values())[best].label,
        float(np.median(noise[columns[best]])),
    )


def _as_logged(dig_list: DigList) -> _Readings:
    """Return a table's first column, at its own positions."""
    table = dig_list.table
    return _Readings(
        table.positions[:, :2],
        _columns_of(table, np.array([0])).ravel(),
        f"column {table.channels[0]} at the logged positions",
        float(np.ravel(dig_list.noise)[0]),
    )


def _cell_means(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the mean place and value of the readings in each cell; places are in cells."""
    _, cell_of, counts = np.unique(
        np.floor(points) @ [1, 1j], return_inverse=True, return_counts=True
    )
    x, y, means = (np.bincount(cell_of, each) / counts for each in (*points.T, values))
    return np.column_stack([x, y]), means


def _interpolated(
    points: Floats, values: Floats, cells: Floats, reach: float
) -> Floats:
    """Return values that are linear in short triangles, and elsewhere the nearest in reach."""
    distances, nearest = KDTree(points).query(cells, distance_upper_bound=reach)
    found = np.append(values, np.nan)[nearest]
    try:
        mesh = Delaunay(points)
    except QhullError:
        return found  # one straight line has no inside
    wanted = np.flatnonzero(np.isfinite(distances))
    triangles = mesh.find_simplex(cells[wanted])
    corners = points[mesh.simplices]
    edges = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    is_inside = (triangles >= 0) & (edges[triangles] <= _LONGEST_EDGE * reach)
    wanted, triangles = wanted[is_inside], triangles[is_inside]
    transforms = mesh.transform[triangles]
    two = np.einsum("nij,nj->ni", transforms[:, :2], cells[wanted] - transforms[:, 2])
    shares = np.column_stack([two, 1 - two.sum(axis=1)])
    found[wanted] = (shares * values[mesh.simplices[triangles]]).sum(axis=1)
    return found


def _filled(
    points: Floats, values: Floats, shape: Indices, reach: float
) -> NDArray[np.float32]:
    """Return a grid from readings whose places are rows and columns, counted in cells."""
    grid = np.full(shape, np.nan, np.float32)
    tree = KDTree(points)
    for block in np.ndindex(*-(-shape // _BLOCK)):
        first = _BLOCK * np.array(block)
        half_side = _BLOCK / 2 + _LONGEST_EDGE * reach
        near = tree.query_ball_point(first + _BLOCK / 2, half_side, p=np.inf)
        if near:
            part = grid[first[0] :, first[1] :][:_BLOCK, :_BLOCK]
            cells = np.indices(part.shape, float).reshape(2, -1).T + 0.5
            found = _interpolated(points[near] - first, values[near], cells, reach)
            part[:] = found.reshape(part.shape)
    return grid


def grid_of(dig_list: DigList) -> Grid:
    """Grid the channel in which a dig list's anomalies stand out most.

    Readings are averaged within each cell, and interpolated linearly between those means.
    """
    try:
        readings = _under_coils(dig_list)
    except ValueError:
        # A list that is built by hand may have a table of other columns, or without a heading.
        readings = _as_logged(dig_list)
    scale = dig_list.settings.get("scale") or 1.0
    is_unit_known = "scale" in dig_list.settings
    footprint = Footprint(dig_list.instrument)
    sight = _BEYOND_COIL * max(footprint.half_width, footprint.clearance)
    reach = max(sight, _LEAST_REACH)

    lower, upper = readings.places.min(axis=0), readings.places.max(axis=0)
    sides = (upper - lower + 2 * reach) / _CELLS[:, None] + 2
    fits = (sides.prod(axis=1) <= _MOST_CELLS) & (sides.max(axis=1) <= _LONGEST_SIDE)
    cell = float(_CELLS[fits.argmax() if fits.any() else -1])
    west, south = np.floor((lower - reach) / cell)
    east, north = np.ceil((upper + reach) / cell)

    is_known = np.isfinite(readings.values)
    x, y = readings.places[is_known].T / cell
    points = np.column_stack([north - y, x - west])
    shape = np.array([north - south, east - west], np.int64)
    means = _cell_means(points, scale * readings.values[is_known])
    return Grid(
        _filled(*means, shape, max(reach / cell, 0.5**0.5)),
        float(west * cell),
        float(north * cell),
        cell,
        readings.channel,
        dig_list.instrument.unit if is_unit_known else "unit of the table",
        abs(scale) * readings.noise,
    )
