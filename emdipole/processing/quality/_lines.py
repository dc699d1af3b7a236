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
from emdipole.processing.screening._levelling import median, some, spread, with_nan

_FEWEST_ROWS = 20
# Over √n, four standard errors of the logarithm of a robust spread of n values
_CHANCE = 4.7


def _is_quiet(dig_list: DigList) -> Flags:
    """Tell which soundings are clear of all entries.

    Soundings that are chosen by their own readings would hide a noisy line.
    """
    footprint = Footprint(dig_list.instrument)
    places = np.reshape([each.place for each in dig_list.entries], (-1, 2))
    distances, _ = KDTree(places).query(dig_list.table.positions[:, :2])
    return distances > footprint.radius


def _noise_of(dig_list: DigList, rows: Indices) -> Floats:
    """Return the noise of some rows in the instrument's unit, with each channel's in a column.

    Frequencies have their in-phase parts first.
    """
    table, instrument = dig_list.table, dig_list.instrument
    noise = spread(with_nan(_scratch.rows_of(table.values, some(rows))))
    columns = columns_by_pair(instrument, np.array(table._order_for(instrument)))
    by_pair = noise[columns].reshape(-1, columns.shape[-1])
    return abs(dig_list.settings.get("scale", 1.0)) * median(by_pair)


def _oddest(ratios: Floats, n_rows: int) -> float | None:
    """Return the channels' ratio that is farthest from one, or their median if chance gives it."""
    if not len(known := ratios[np.isfinite(ratios)]):
        return None
    departures = np.abs(np.log(known + 1e-300))
    is_odd = departures.max() > _CHANCE / np.sqrt(n_rows)
    return float(known[departures.argmax()] if is_odd else np.median(known))


def lines_of(dig_list: DigList, has_data: Flags, spacing: float) -> list[LineQuality]:
    """Return each line's, for soundings that are planned `spacing` apart."""
    table = dig_list.table
    is_quiet = _is_quiet(dig_list) & has_data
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
    usual = median(np.array(list(noises.values()))) if noises else np.zeros(0)
    usual[usual == 0] = np.nan
    lines = []
    for name, own in runs.items():
        steps = np.concatenate(
            [np.abs(np.diff(table._track.places[rows])) for rows in own]
        )
        length = float(steps.sum())
        noise = ratio = None
        if name in noises:
            first = float(noises[name][-len(dig_list.instrument._channels)])
            noise = first if np.isfinite(first) else None
            ratio = _oddest(noises[name] / usual, len(some(quiet[name])))
        lines.append(
            LineQuality(
                name,
                sum(map(len, own)),
                length,
                float(np.median(steps)) if len(steps) else 0.0,
                float(steps.max(initial=0)),
                float(steps[steps > LEEWAY * spacing].sum() / (length or 1)),
                noise,
                ratio,
            )
        )
    return lines
