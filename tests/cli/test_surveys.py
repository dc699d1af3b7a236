from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from typer.testing import CliRunner

import emdipole as ed
from emdipole import time_domain as td
from emdipole._options import for_shell
from emdipole.cli._app import app
from emdipole.io._scenario import read_scenario
from tests.helpers import ROOT, STEEL

SAMPLES = ROOT / "tests" / "samples"
SCENARIO = (SAMPLES / "scenario_v1.toml").read_text()
TRACK = SCENARIO[SCENARIO.index("x = [") : SCENARIO.index("[[targets]]")]


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*words):
    return CliRunner().invoke(app, words)


def simulate(text, *words):
    Path("site.toml").write_text(text)
    return run("simulate", "site.toml", *words)


def test_the_list_names_each_preset():
    output = run("instruments").output
    assert all(name in output for name in ed.Instrument.presets())
    assert "nominal" in output


def test_export_edit_and_draw():
    assert run("instruments", "mpv", "--export", "mine.toml").exit_code == 0
    mine = Path("mine.toml")
    mine.write_text(mine.read_text().replace("height = 0.1", "height = 0.25"))
    again = run("instruments", "mpv", "--export", "mine.toml")
    assert (again.exit_code, "--overwrite" in again.output) == (1, True)
    assert ed.Instrument.load(mine).height == 0.25
    assert "assumed" in run("instruments", "mine.toml", "--draw", "mine.png").output
    assert matplotlib.image.imread("mine.png").std() > 0.05


def test_version_1_means_what_it_did():
    assert "85 synthetic soundings" in simulate(SCENARIO).output
    table = ed.io.read_table("site_synthetic.csv")
    axes = [
        ed.Relaxations([2e-3, 1e-3], [3e-4, 4e-3], static=1e-3),
        ed.Relaxations([1e-3], [5e-4]),
    ]
    targets = [
        ed.Sphere((0.75, 1, -0.3), **STEEL),
        ed.OrientedTarget((2.2, 3, -0.4), axes, azimuth=30, dip=20),
    ]
    lines = ed.instruments.parallel_lines((0, 3), (0, 4), 0.75, 0.25)
    survey = ed.Instrument.load("em61").survey(lines.positions, heading=lines.heading)
    clean = td.Simulation(
        survey, targets, host=ed.Medium(mu_r=1.001), part="targets"
    ).dpred()
    noise = np.random.default_rng(7).normal(0, np.hypot(0.02 * clean, 1e-10))
    assert_array_equal(table.values.ravel(), clean + noise)
    assert clean.max() > 100 * 1e-10
    assert matplotlib.image.imread("site_synthetic.png").std() > 0.05


def test_the_manuals_scenario():
    page = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    assert (
        "6834 synthetic soundings"
        in simulate(page.split("```toml")[1].split("```")[0]).output
    )


def test_a_depth_in_place_of_an_elevation_is_pointed_out():
    Path("a.toml").write_text(SCENARIO.replace("1.0, -0.3]", "1.0, 0.9]"))
    with pytest.warns(ed.ValidityWarning, match="elevation, not a depth"):
        read_scenario(Path("a.toml"))
    Path("a.toml").write_text(SCENARIO.replace("1.0, -0.3]", "1e300, -0.3]"))
    with pytest.raises(ValueError, match="location must be within"):
        read_scenario(Path("a.toml"))


def test_own_instrument_on_a_recorded_track():
    Path("own.toml").write_text((SAMPLES / "instrument_v1.toml").read_text())
    text = SCENARIO.replace('"em61"', '"own.toml"').replace(
        TRACK, f"file = '{SAMPLES / 'survey.xyz'}'\n"
    )
    assert simulate(text, "--output", "a.xyz").exit_code == 0
    table = ed.io.read_table("a.xyz")
    assert (table.values.shape, table.line[-1], table.channels[-1]) == (
        (5, 42),
        "Tie 20",
        "pair_rod_Ch3",
    )
    assert list(table.heading) == [0, 0, 0, 180, 180]


def test_hdf5_keeps_the_system_of_a_track_in_degrees():
    track = f"file = '{SAMPLES / 'geonics.xyz'}'\ncrs = 'EPSG:25833'\n"
    assert simulate(SCENARIO.replace(TRACK, track), "--output", "a.h5").exit_code == 0
    table = ed.io.read_table("a.h5")
    assert (table.crs, table.positions[0, 0].round()) == ("EPSG:25833", 500000)
    Path("b.toml").write_text(SCENARIO.replace(TRACK, f"{TRACK}crs = 'EPSG:32633'\n"))
    assert read_scenario(Path("b.toml")).simulate().crs == "EPSG:32633"


def test_advice_on_a_track_names_its_keys():
    Path("track.csv").write_text("X_ft,Y_ft\n0,0\n0,1\n")
    with for_shell():
        result = simulate(SCENARIO.replace(TRACK, "file = 'track.csv'\n"))
    assert 'units = "ft" or units = "us_ft"' in result.output


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "line_spacing",
            "linespacing",
            "[track]: unknown key 'linespacing'. Did you mean 'line_spacing'?",
        ),
        ("[noise]", "[nosie]", "Did you mean 'noise'?"),
        ("radius = 0.05", "radius = -1", "[[targets]] number 1: radius must"),
        ("static", "statik", "number 2: axes: unknown key 'statik'"),
        ("em61", "em16", "Did you mean 'em61'?"),
        ("seed = 7", "seed = 0.5", "seed must be a whole number"),
        ("mu_r = 1.001", "sigma = 'wet'", "[host]: sigma"),
        ("= 0.75", "= 0,75", "line 9"),
        ("= 0.25", "= 1e-12", "GB of memory are available"),
        (
            TRACK,
            f"{TRACK}crs = 'EPSG:2227'\n",
            "[track]: crs must be a projected system in",
        ),
        (TRACK, "file = 'none.csv'\n", "none.csv: No such file"),
        ("[0.75, 1.0, -0.3]", "[0.5, 1.0, 0.41]", "off the wires"),
    ],
)
def test_a_mistake_gives_one_message_and_no_file(old, new, message):
    assert old in SCENARIO
    result = simulate(SCENARIO.replace(old, new))
    assert isinstance(result.exception, SystemExit)
    assert result.exit_code == 1
    (line,) = result.output.strip().splitlines()
    assert line.startswith("Error: ")
    assert message in line
    assert [path.name for path in Path().iterdir()] == ["site.toml"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["simulate", "none.toml"], "none.toml: No such file"),
        (["simulate", "a.toml", "--output", "a.txt"], "must end in .csv or .xyz"),
        (["instruments", "--draw", "a.png"], "need an instrument"),
        (["instruments", "gem4"], "Did you mean"),
    ],
)
def test_bad_arguments(words, message):
    result = run(*words)
    assert (result.exit_code, message in result.output) == (1, True)
