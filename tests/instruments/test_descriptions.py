import tomllib

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import emdipole as ed
from emdipole import time_domain as td
from emdipole.instruments._description import resolve
from tests.helpers import ROOT, SQUARE, STEEL, assert_close

SAMPLE = ROOT / "tests" / "samples" / "instrument_v1.toml"
TEXT = SAMPLE.read_text()
PLAIN = """format_version = 1
name = "plain"
[gates]
times = [1e-4, 1e-3]
[[transmitters]]
shape = "circle"
radius = 0.3
[[receivers]]
shape = "rectangle"
size = [0.2, 0.1]
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_text(text, encoding)
        return ed.Instrument.load(tmp_path / "mine.toml")

    return load


def data_of(instrument):
    ball = ed.Sphere((0.2, -0.1, -0.5), **STEEL)
    return td.Simulation(instrument.survey([[0, 0]]), [ball], part="targets").dpred()


def test_version_1_means_what_it_did():
    triangle = ed.PolygonCoil([[0, 0, 0], [0.3, 0, 0], [0, 0.3, 0.1]])
    transmitters = {
        "flat": ed.PolygonCoil(SQUARE * [1, 0.6, 1], n_turns=12),
        "pair": ed.CoilSet(
            [ed.CircularCoil((0.3, 0, 0.1), 0.2, n_turns=8), triangle], [1, -2]
        ),
    }
    receivers = {
        f"Rx{i}{axis}": ed.DipoleCoil(
            (x, 0.1, 0.05), 0.01, orientation=axis, n_turns=50
        )
        for i, x in ((1, -0.2), (2, 0.2))
        for axis in "xyz"
    }
    receivers["rod"] = ed.CoredCoil(
        (0, -0.1, 0.2),
        length=0.1,
        radius=0.005,
        mu_r=500,
        orientation=(0, 1, 1),
        n_turns=200,
    )
    pulse = td.sources.PiecewiseLinearWaveform([-8e-3, -7e-3, -5e-5, 0], [0, 1, 1, 0])
    by_hand = ed.Instrument(
        "sample",
        transmitters,
        receivers,
        height=0.3,
        current=2.5,
        times=[2e-4, 8e-4, 3.2e-3],
        waveform=td.sources.PeriodicWaveform(pulse, 1 / 30, bipolar=True),
        gate_widths=[5e-5, 2e-4, 8e-4],
        lowpass=1e5,
    )
    loaded = ed.Instrument.load(SAMPLE)
    assert (list(loaded.transmitters), list(loaded.receivers)) == (
        list(transmitters),
        list(receivers),
    )
    assert (loaded.name, loaded.description, loaded.provenance) == (
        "sample",
        "Every shape",
        {"height": "assumed"},
    )
    assert_close(data_of(loaded), data_of(by_hand), 1e-9, axis=())


@pytest.mark.parametrize("axis", range(3))
def test_a_rectangles_moment_points_along_its_orientation(load, axis):
    (coil,) = load(PLAIN + f'orientation = "{"xyz"[axis]}"').receivers.values()
    assert_allclose(coil.equivalent_area, 0.02 * np.eye(3)[axis], atol=1e-17)


@pytest.mark.parametrize(
    ("table", "times", "currents"),
    [
        ('shape = "ramp"\nramp_off = 5e-5', [-1e3, -999, -5e-5, 0], [0, 1, 1, 0]),
        ('shape = "step"', [-1e3, -999, -1e-12, 0], [0, 1, 1, 0]),
        (
            'shape = "sampled"\ntimes = [-2e-3, -1e-3, 0]\ncurrents = [0, 2, 0]',
            [-2e-3, -1e-3, 0],
            [0, 2, 0],
        ),
    ],
)
def test_waveforms(load, table, times, currents):
    loaded = load(f"{PLAIN}[waveform]\n{table}")
    waveform = td.sources.PiecewiseLinearWaveform(times, currents)
    by_hand = ed.Instrument(
        "", loaded.transmitters, loaded.receivers, times=loaded.times, waveform=waveform
    )
    assert_close(data_of(loaded), data_of(by_hand), 1e-6, axis=())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(load, encoding):
    assert load("# gates in µs\n" + PLAIN, encoding).name == "plain"


def test_no_break_spaces(load):
    assert load(PLAIN.replace(" = ", "\xa0=\xa0")).name == "plain"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("height = 0.3", "hieght = 0.3", "unknown key 'hieght'. Did you mean 'height'"),
        ("turns = 12", "turn = 12", r"\[\[transmitters\]\] number 1: .* mean 'turns'"),
        ("turns = 12", "radius = 12", "unknown key 'radius'"),
        ("turns = 12", "turns = 1.5", "turns must be"),
        ("size = [1.0, 0.6]", "", "'size' is missing"),
        ("size = [1.0, 0.6]", "size = [1,0, 0,6]", "size"),
        ('"rectangle"', '"square"', "shape must be"),
        ("format_version = 1", "format_version = 3", "newer emdipole"),
        ("format_version = 1", "", "must begin with format_version = 2"),
        ("current = 2.5", "current = 2,5", "line 6"),
        ("current = 2.5", 'current = "2.5"', "current"),
        ("current = 2.5", "current = nan", "current"),
        (
            "current = 2.5",
            "frequencies = [90]",
            "either times or frequencies; got both",
        ),
        ("current = 2.5", "ppm = true", "ppm needs frequencies"),
        ('"pair"', '"flat"', "'flat' twice"),
        ("on_time = 8e-3", "on_time = 8e-4", r"\[waveform\]: on_time must hold both"),
        ("base_frequency = 30.0", "", "bipolar needs a base_frequency"),
        ("last = 3.2e-3", "last = 3200", "times must be in seconds"),
        ('"pair"', '"FLAT"', "more than case"),
        ("count = 3", "count = 4", "widths"),
    ],
)
def test_mistakes_are_named(load, old, new, message):
    assert old in TEXT
    with pytest.raises(ValueError, match=f"mine.toml: .*{message}"):
        load(TEXT.replace(old, new))


def test_an_unknown_preset_suggests_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'ultratem'"):
        ed.Instrument.load("ultra_tem")


@pytest.mark.parametrize(
    ("name", "n_transmitters", "n_receivers", "ends"),
    [
        ("em61", 1, 1, (216e-6, 1266e-6)),
        ("temtads_5x5", 25, 25, None),
        ("temtads_2x2", 4, 12, None),
        ("metalmapper", 3, 21, None),
        ("mpv", 1, 15, None),
        ("ultratem", 5, 33, (0.154e-3, 2.42e-3)),
        ("gem2", 1, 1, (30, 93e3)),
        ("gem3", 1, 1, (30, 24e3)),
    ],
)
def test_presets_have_their_published_outline(name, n_transmitters, n_receivers, ends):
    instrument = ed.Instrument.load(name)
    channels = instrument.frequencies if instrument.times is None else instrument.times
    assert (len(instrument.transmitters), len(instrument.receivers)) == (
        n_transmitters,
        n_receivers,
    )
    assert ends is None or channels[[0, -1]] == pytest.approx(ends)


@pytest.mark.parametrize("name", ed.Instrument.presets())
def test_each_value_of_a_preset_is_sourced_or_assumed(name):
    content = tomllib.loads(resolve(name).read_text())
    notes = content.pop("provenance")
    assert content.pop("nominal")
    assert all(note.startswith(("source: ", "assumed")) for note in notes.values())
    for key in (
        content.keys() - {"format_version", "name", "description"} - notes.keys()
    ):
        assert isinstance(content[key], dict)
        assert {f"{key}.{inner}" for inner in content[key]} <= notes.keys()


def test_the_drawing_shows_the_coils_where_they_are():
    ax = ed.plotting.instrument_coils(ed.Instrument.load("ultratem"), view="rear")
    assert_allclose(ax.dataLim.intervalx, [-1.245, 1.245])
    assert ax.dataLim.y1 == pytest.approx(0.28 + 0.51 + 0.5)
    plt.close(ax.figure)
