"""The spacing of the soundings, and the noise, along each line."""

import numpy as np
from scipy.spatial import KDTree

from emdipole._checks import Floats, Indices
from emdipole.io import _scratch
from emdipole.processing._dig_list import DigList
from emdipole.processing._footprint import Footprint, columns_by_pair
from emdipole.processing.quality._gaps import LEEWAY
from emdipole.processing.quality._results import LineQuality
from emdipole.processing.screening._findings import Flags
from emdipole.processing.screening._levelling import some, spread, with_nan

_FEWEST_ROWS = 20


def _is_quiet(dig_list: DigList) -> Flags:
    """Tell which soundings are clear of all entries.

    Soundings that are chosen by their own readings would hide a noisy line.
    """
    footprint = Footprint(dig_list.instrument)
    places = np.reshape([each.place for each in dig_list.entries], (-1, 2))
    distances, _ = KDTree(places).query(dig_list.table.positions[:, :2])
    return distances > footprint.radius


def _noise_of(dig_list: DigList, rows: Indices) -> Floats:
    """Return each column's noise in some rows, in the table's unit."""
    return spread(with_nan(_scratch.rows_of(dig_list.table.values, some(rows))))


def lines_of(dig_list: DigList, spacing: float) -> list[LineQuality]:
    """Return each line's, for soundings that are planned `spacing` apart."""
    table, instrument = dig_list.table, dig_list.instrument
    has_data = ~np.ma.getmaskarray(table._largest(axis=1))
    is_quiet = _is_quiet(dig_list) & has_data
    columns = columns_by_pair(instrument, np.array(table._order_for(instrument)))
    first = columns[..., -len(instrument._channels)].ravel()
    scale = abs(dig_list.settings.get("scale", 1.0))
    runs: dict[str, list[Indices]] = {}
    for rows in table._track.lines:
        runs.setdefault(table.line[rows[0]], []).append(rows[has_data[rows]])
    quiet = {
        name: np.concatenate([r[is_quiet[r]] for r in own])
        for name, own in runs.items()
    }
    noises = {
        name: _noise_of(dig_list, rows)
        for name, rows in quiet.items()
        if len(rows) >= _FEWEST_ROWS
    }
    usual = _noise_of(dig_list, np.flatnonzero(is_quiet)) if noises else np.zeros(0)
    lines = []
    for name, own in runs.items():
        steps = np.concatenate(
            [np.abs(np.diff(table._track.places[rows])) for rows in own]
        )
        length = float(steps.sum())
        noise = ratio = None
        if name in noises:
            noise = _middle(scale * noises[name][first])
            ratio = _middle(noises[name][usual > 0] / usual[usual > 0])
        lines.append(
            LineQuality(
                name,
                sum(map(len, own)),
                length,
                _middle(steps) or 0.0,
                float(steps.max(initial=0)),
                float(steps[steps > LEEWAY * spacing].sum() / (length or 1)),
                noise,
                ratio,
            )
        )
    return lines


def _middle(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None
