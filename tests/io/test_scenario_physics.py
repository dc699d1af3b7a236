"""A scenario's `near_field` and `interaction`."""

from pathlib import Path

import numpy as np
import pytest

import emdipole as ed
from emdipole import time_domain as td
from emdipole.reports import _design_report
from tests.helpers import ROOT, assert_close
from tests.io.test_own_kinds import SCENARIO, scenario

PIPE = (
    SCENARIO + 'kind = "oriented"\naxes = "pipe_small"\n[noise]\nnoise_floor = 1e-11\n'
)


@pytest.fixture(autouse=True)
def _in_scratch(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("off", [None, "near_field", "interaction"])
def test_they_reach_the_simulation(off):
    text = (ROOT / "tests/samples/scenario_v1_near.toml").read_text()
    setting = scenario(text.replace(f"{off} = true", f"{off} = false"))
    options = {key: key != off for key in ("near_field", "interaction")}
    expected, plain = (
        td.Simulation(setting.survey, setting.targets, part="targets", **each).dpred()
        for each in (options, {})
    )
    assert_close(setting.simulate().values.ravel(), expected, 1e-12)
    assert np.abs(expected / plain - 1).max() > 1e-4


def test_they_are_true_or_false():
    with pytest.raises(ValueError, match=r"near_field must be true or false.*got 'no'"):
        scenario('near_field = "no"\n' + PIPE)


@pytest.mark.slow
def test_a_shape_s_file_brings_its_near_field_solution():
    shape = ed.shapes.spheroid(0.03, 0.2, 1e6, tolerance=1e-2, near_field=True)
    shape.save("shell.json")
    text = SCENARIO.replace("-0.6]", "-0.1]") + 'kind = "oriented"\naxes = "shell.json"'
    setting = scenario("near_field = true\n" + text)
    target = ed.OrientedTarget((0.2, -0.1, -0.1), shape)
    expected = td.Simulation(setting.survey, [target], near_field=True).dpred()
    assert_close(setting.simulate().values.ravel(), expected, 1e-10)
    with pytest.warns(ed.ValidityWarning, match="read back as dipoles"):
        ed.io.write_targets("targets.csv", setting.targets)


def test_a_design_says_that_it_leaves_them_out(monkeypatch):
    monkeypatch.setattr(_design_report, "_sections", lambda *_: [])
    setting = scenario("near_field = true\n" + PIPE)
    with pytest.warns(ed.ValidityWarning, match="leaves out the scenario's near_field"):
        _design_report.write_design_report(Path("design.html"), setting, "Design")
    assert "near_field" in Path("design.html").read_text(encoding="utf-8")
