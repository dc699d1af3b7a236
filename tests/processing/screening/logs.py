"""Tables from the synthetic EM61 records, and what screening says of them."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

import emdipole as ed
from tests.processing.screening.em61_records import BALLS, DATA, ORIGIN, UNIT

# The records are made with just these turns and this current.
EM61 = replace(ed.Instrument.load("em61"), nominal=False)


def table_of(rows):
    positions = rows[["X", "Y"]].to_numpy() + ORIGIN
    if "Z" in rows:
        positions = np.c_[positions, rows.Z]
    return ed.io.SurveyTable(
        positions.round(3),
        rows[DATA].to_numpy().round(3),
        line=rows.get("Line"),
        time=rows.get("Time"),
        fix=rows.get("Fix"),
    )


def timed(rows):
    """Ten readings a second, and twenty seconds to turn."""
    return rows.assign(Time=5000 + 0.1 * np.arange(len(rows)) + 20 * rows.Line)


def screened(rows, **options):
    return ed.processing.screen(table_of(rows), EM61, **options)


def found(holder):
    """The rows of each kind of notice."""
    return {each.kind: each.rows.tolist() for each in holder.notices}


def where(mask):
    return np.flatnonzero(mask).tolist()


def misses(table, truth):
    """How far each row that is left lies from its true place."""
    true = truth[["X", "Y"]].to_numpy()[table.row_numbers] + ORIGIN
    return np.linalg.norm(table.positions[:, :2] - true, axis=1)


def dig(rows, **options):
    return ed.processing.make_dig_list(
        table_of(rows), EM61, **{"scale": UNIT, "workers": 1} | options
    )


def assert_right(places, depths, errors):
    """Three entries, each within 0.1 m across, and 0.1 m or three errors in depth."""
    distances = cdist(BALLS[:, :2] + ORIGIN, places)
    assert distances.shape == (3, 3)
    assert distances.min(axis=1).max() < 0.1
    own = distances.argmin(axis=1)
    allowed = np.maximum(0.1, 3 * np.asarray(errors)[own])
    assert (np.abs(np.asarray(depths)[own] - BALLS[:, 2]) < allowed).all()


def assert_right_list(result):
    entries = result.entries
    assert all(each.estimate for each in entries)
    assert_right(
        [each.place for each in entries],
        [each.depth for each in entries],
        [each.estimate.location_errors[2] for each in entries],
    )
