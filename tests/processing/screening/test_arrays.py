import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import emdipole as ed
from emdipole import processing
from tests.processing.screening.logs import EM61, found

COILS, N = ["_1", "_2", "_3"], 1440


def array(*, is_timed=False):
    """Three staggered coils at an uneven pace; every reading is the number of its moment."""
    moments = np.arange(N)
    north = np.cumsum(0.1 + 0.03 * np.sin(moments / 7) + 0.02 * np.sin(moments / 31))
    places = [np.c_[np.full(N, x), north + y] for x, y in ((-1, 0), (0, 0.5), (1, 0))]
    return ed.io.SurveyTable(
        np.vstack(places).round(3) + np.array([5e5, 4e6]),
        np.tile(moments, 3)[:, None] * np.ones(4),
        line=np.repeat([f"a{each}" for each in COILS], N),
        time=np.tile(moments / 10, 3) + np.repeat([0, 0.01, -0.02], N)
        if is_timed
        else None,
    )


@pytest.mark.parametrize(
    ("is_timed", "missing"),
    [
        (False, [N]),
        (False, [2 * N - 1]),
        (False, [N + 700, N + 900]),
        (True, [N + 700]),
        (True, [5, N + 700, 2 * N + 1200]),
    ],
)
def test_lines_that_lack_some_rows_are_joined(is_timed, missing):
    table = array(is_timed=is_timed).select(np.delete(np.arange(3 * N), missing))
    joined, instrument = processing.join_coils(table, EM61, COILS)
    moments = np.delete(np.arange(N), np.mod(missing, N))
    assert_array_equal(joined.values, moments[:, None] * np.ones(12))
    (notice,) = joined.notices
    assert (notice.kind, notice.count) == ("unmatched_row", 2 * len(missing))
    assert ("by time" if is_timed else "by place") in notice.message
    places = [coil.location for coil in instrument.receivers.values()]
    assert_allclose(np.diff(places, axis=0), [[1, 0.5, 0], [1, -0.5, 0]], atol=0.002)


def test_one_coils_bad_fix_does_not_bend_the_array():
    table = array()
    positions = table.positions.copy()
    positions[N + 100 : N + 105], positions[300:303, 0] = 0, positions[300, 0] + 2
    joined, instrument = processing.join_coils(
        dataclasses.replace(table, positions=positions), EM61, COILS
    )
    result = processing.screen(joined, instrument)
    assert found(result) == {
        "broken_frame": [300, 301, 302],
        "no_fix": [100, 101, 102, 103, 104, 300, 301, 302],
    }
    true, _ = processing.join_coils(table, EM61, COILS)
    assert np.abs(result.positions - true.positions).max() < 0.02
    assert np.abs((result.heading + 1) % 360 - 1).max() < 0.1
