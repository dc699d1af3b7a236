"""Calibration on third-party sample data, from an EM61 array over twelve small ISOs."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import emdipole as ed

COILS = ["_01", "_02", "_03"]
# Azimuth and dip; the lines run east and west.
ATTITUDES = {"Vertical": (0, 90), "Inline": (90, 0), "Crossline": (0, 0)}


def read_strip(folder):
    """Return the table and the pipes, of which all but the first three are isolated."""
    pipes = [
        ed.io.KnownItem(
            row.TrueX,
            row.TrueY,
            row.Depth,
            "pipe_small",
            *ATTITUDES[row.Placement],
            id=str(i + 1),
        )
        for i, row in pd.read_csv(folder / "buried_items.csv").iterrows()
    ]
    return ed.io.read_table(folder / "array.csv"), pipes


def calibrated_on(table, pipes):
    with warnings.catch_warnings():
        # The last two pipes read low, and the coils' height is only assumed.
        warnings.filterwarnings("ignore", "Item .* reads|The residuals point")
        em61 = ed.Instrument.load("em61")
        return ed.processing.calibrate(table, em61, pipes, coils=COILS, data_unit="mV")


def entries_on(table, instrument, pipes):
    """Return the dig list, and the ranks from 0 of the entries within 0.35 m of each pipe."""
    library = ed.processing.Library.starter(instrument)
    found = ed.processing.make_dig_list(
        table, instrument, coils=COILS, library=library, workers=1
    )
    distances = cdist(*([each.place for each in own] for own in (pipes, found.entries)))
    return found, [np.flatnonzero(each < 0.35) for each in distances]


@pytest.mark.slow
def test_after_three_pipes_all_twelve_are_dug_and_none_is_clutter(shared_data):
    table, pipes = read_strip(shared_data / "em61_strip")
    result = calibrated_on(table, [pipes[k] for k in (3, 6, 8)])
    # A plain least-squares fit to the amplitudes of eight pipes gives these.
    gains = result.instrument.calibration.gains
    assert_allclose(gains, [[4.1e9, 4.7e9, 5.1e9, 5.1e9]], rtol=0.2)
    found, ranks = entries_on(table, result.instrument, pipes)
    assert all(len(each) for each in ranks)
    assert np.concatenate(ranks).max() < found.stop_dig
    names = [found.entries[k].like for k in np.concatenate(ranks)]
    assert not any(each.startswith("clutter") for each in names)
    assert names.count("pipe_small") >= 4
