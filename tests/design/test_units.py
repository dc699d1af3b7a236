"""A noise in the wrong unit, and figures in the instrument's own."""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import emdipole as ed
from emdipole import design
from emdipole.instruments._calibration import Calibration
from tests.design.test_design import BALL, POINT, volts

IN_MV = replace(POINT, calibration=Calibration("mV", 4e9))
NOISE = volts(0, 1.3) / 5  # V; the ball is detected to 1 m
CALLS = {
    "detection_depth": lambda i, n: design.detection_depth(i.survey([[0, 0]]), BALL, n),
    "classification_depth": lambda i, n: design.classification_depth(
        i.survey([[0, 0]]), BALL, n
    ),
    "cramer_rao": lambda i, n: design.cramer_rao(i.survey([[0, 0]]), BALL, n),
    "depth_curves": lambda i, n: design.depth_curves(i, BALL, [0.5], n),
    "Coverage": lambda i, n: design.Coverage(i, BALL, 0.5, n),
    "compare": lambda i, n: design.compare({"a": i}, BALL, n, host=ed.Medium()),
}


@pytest.mark.parametrize("name", CALLS)
def test_millivolts_under_an_instrument_in_volts(name):
    message = r"0\.5 V hides the item even at the surface.*is in V.*calibrate it first"
    with pytest.warns(ed.ValidityWarning, match=message):
        CALLS[name](replace(POINT, nominal=True), 0.5)


@pytest.mark.parametrize("name", ["detection_depth", "cramer_rao", "depth_curves"])
def test_volts_under_an_instrument_in_millivolts(name):
    with pytest.warns(ed.ValidityWarning, match="mV is implausibly small.*is in mV"):
        CALLS[name](IN_MV, NOISE)


def test_a_calibrated_design_is_the_same_in_its_own_unit():
    assert CALLS["detection_depth"](IN_MV, 4e9 * NOISE) == pytest.approx(1, abs=1e-4)


def test_the_surface_is_the_survey_s_own():
    raised = replace(BALL, location=(0, 0, 299.5))
    design.cramer_rao(POINT.survey([[0, 0, 300], [0.2, 0, 300]]), raised, NOISE)


def test_the_response_is_drawn_in_its_unit_with_the_threshold():
    depths = np.array([0.2, 0.7])
    curves = design.depth_curves(IN_MV, BALL, depths)
    ax = ed.plotting.depth_band(curves, snr=5, unit="mV", noise=0.5)
    assert_allclose(ax.lines[0].get_ydata(), 4e9 * volts(0, depths + 0.3))
    assert [each.get_ydata()[0] for each in ax.lines[2:]] == [2.5, 0.5]
    assert [each.get_text() for each in ax.get_legend().texts] == [
        "best case",
        "worst case",
        "picking threshold, 2.5 mV",
        "noise, 0.5 mV",
    ]
    assert ax.get_ylabel() == "Peak response (mV)"
    with pytest.raises(ValueError, match="snr needs noise"):
        ed.plotting.depth_band(curves, snr=5, unit="mV")
    with pytest.raises(ValueError, match="noise needs unit"):
        ed.plotting.depth_band(curves, noise=0.5)
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("channel", "label"), [(None, "Largest |datum| (mV)"), ("Ch1(mV)", "Ch1(mV)")]
)
def test_a_map_takes_its_unit_from_the_columns(channel, label):
    table = ed.io.SurveyTable(np.eye(2), np.eye(2), channels=["Ch1(mV)", "Ch2(mV)"])
    figure = ed.plotting.survey_map(table, channel).figure
    assert figure.axes[1].get_ylabel() == label
    plt.close(figure)
