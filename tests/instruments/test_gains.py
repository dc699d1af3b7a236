"""An instrument's calibration: in its data, and in its file."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from simpeg.data import Data

import emdipole as ed
from emdipole import time_domain as td
from emdipole.instruments import Calibration
from emdipole.instruments._domains import domain_of
from tests.helpers import ROOT, STEEL, assert_close

SAMPLES = ROOT / "tests" / "samples"
BALL = ed.Sphere((0.2, -0.1, -0.6), **STEEL)
SOIL = ed.Layers([0], [ed.Medium(), ed.Medium(0.1, dchi=1e-3)])


def labelled(instrument, **options):
    survey = instrument.survey([[0, 0], [0.3, 0.1]], heading=20)
    data = domain_of(survey).Simulation(survey, [BALL], **options).dpred()
    return survey.labelled(data)


def calibrated(name):
    plain = ed.Instrument.load(name)
    shape = len(plain.receivers), len(plain._channels)
    gains = np.random.default_rng(0).uniform(-3e3, 3e3, shape)
    own = Calibration("counts", gains, gain_errors=1, noise=0.5, antenna=(0, 0.3))
    return plain, replace(plain, calibration=own)


@pytest.mark.parametrize(
    ("name", "host"),
    [("temtads_2x2", None), ("em61", SOIL), ("gem2", SOIL), ("gem3", None)],
)
def test_each_datum_takes_the_gain_of_its_receiver_and_channel(name, host):
    plain, own = calibrated(name)
    ratios = labelled(own, host=host) / labelled(plain, host=host)
    assert_allclose(ratios, np.broadcast_to(own.calibration.gains, ratios.shape), 1e-8)
    assert own.unit == "counts"


def test_a_fit_gives_the_same_polarizabilities_in_any_unit():
    found = []
    for instrument in calibrated("temtads_2x2"):
        simulation = td.Simulation(instrument.survey([[0.03, 0.02]]), [BALL])
        clean = simulation.dpred()
        data = Data(simulation.survey, clean, standard_deviation=0.02 * np.abs(clean))
        found.append(ed.fit(data, n_targets=1).estimates[0].polarizabilities)
    assert_allclose(*found, rtol=1e-3)


def test_version_2_means_what_it_did():
    loaded = ed.Instrument.load(SAMPLES / "instrument_v2.toml")
    own = loaded.calibration
    assert (loaded.unit, loaded.nominal) == ("mV", True)
    assert (own.noise.tolist(), own.antenna.tolist()) == ([0.5, 0.25], [0, 0.4, 1.5])
    assert own.gain_errors.tolist() == [[1e8, 2e8], [1e8, 1e8]]
    ratios = labelled(loaded) / labelled(replace(loaded, calibration=None))
    assert_allclose(ratios[0, 0], [[4e9, 5e9], [-2e9, -3e9]])


@pytest.mark.parametrize(
    "name", [*ed.Instrument.presets(), SAMPLES / "instrument_v1.toml"]
)
def test_a_saved_instrument_comes_back(name, tmp_path):
    _, own = calibrated(name)
    own = replace(own, description='A "quoted"\nΩ')
    own.save(tmp_path / "mine.toml")
    back = ed.Instrument.load(tmp_path / "mine.toml")
    for key in "name", "description", "provenance", "nominal", "unit":
        assert getattr(back, key) == getattr(own, key)
    for key in "gain_errors", "noise", "antenna":
        assert_allclose(getattr(back.calibration, key), getattr(own.calibration, key))
    assert list(back.receivers) == list(own.receivers)
    data = [labelled(each, part="targets").to_numpy() for each in (back, own)]
    assert_close(*data, 1e-9, axis=())


def test_a_waveform_that_no_file_holds_leaves_the_old_file(tmp_path):
    (path := tmp_path / "mine.toml").write_text("old")
    waveform = td.sources.HalfSineWaveform([-2e-3, -1e-3], [-1e-3, 0])
    with pytest.raises(TypeError, match="PiecewiseLinearWaveform"):
        replace(ed.Instrument.load("em61"), waveform=waveform).save(path)
    assert path.read_text() == "old"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("left = [4e9, 5e9]", "left = [4e9, 0]", "must not be zero"),
        ("left = [4e9, 5e9]", "left = [4e9]", "right"),
        ("left = [4e9, 5e9]", "lfet = [4e9, 5e9]", "Did you mean 'left'"),
        ("[0.5, 0.25]", "[0.5, 0.25, 1]", "2 channel"),
        ("[0.5, 0.25]", "[0.5, 0]", "noise"),
        ('unit = "mV"', "unit = 3", "unit must be text"),
        ("[0.0, 0.4, 1.5]", "[0.4]", "two or three numbers"),
        ("nominal = true", 'nominal = "yes"', "nominal"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    text = (SAMPLES / "instrument_v2.toml").read_text()
    (tmp_path / "mine.toml").write_text(text.replace(old, new))
    with pytest.raises(ValueError, match=f"mine.toml: .*{message}"):
        ed.Instrument.load(tmp_path / "mine.toml")


def test_a_calibration_holds_only_at_its_own_frequencies():
    _, own = calibrated("gem2")
    own = replace(own, frequencies=np.arange(1, 11) * 100.0)

    def table(frequency):
        names = [f"I_{frequency}Hz", f"Q_{frequency}Hz"]
        return ed.io.SurveyTable([[0, 0]], [[1, 1]], channels=names)

    kept = table(300).instrument_for(own).calibration
    assert kept.gains.tolist() == own.calibration.gains[:, [2]].tolist()
    with pytest.raises(ValueError, match="calibrated at the columns' frequencies"):
        table(350).instrument_for(own)
