import copy
import dataclasses
import pickle
from types import SimpleNamespace

import magpylib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.constants import mu_0
from scipy.spatial.transform import Rotation

import emdipole as ed
from emdipole import frequency_domain as fd
from emdipole import time_domain as td
from tests.helpers import (
    ALUMINIUM,
    PROJECTED,
    ROOT,
    SQUARE,
    STEEL,
    assert_close,
    check_derivatives,
)

SAMPLE = ROOT / "tests" / "samples" / "instrument_v1.toml"
BALL = ed.Sphere((0.2, -0.1, -0.5), **STEEL)
BALLS = [BALL, ed.Sphere((-0.4, 0.5, -0.6), **ALUMINIUM)]
PLACES = np.array([[0, 0, 0], [0.3, 0.4, 0.05], [-0.5, 0.2, 0.1]])
ANGLES = {"heading": [0, 70, 215], "pitch": [0, 8, -5], "roll": [0, -6, 4]}


def domain_of(instrument):
    return td if instrument.frequencies is None else fd


def simulation(name, targets=BALLS, places=PLACES, angles=ANGLES, **options):
    instrument = ed.Instrument.load(name)
    return domain_of(instrument).Simulation(
        instrument.survey(places, **angles), targets, **options
    )


@pytest.mark.parametrize("part", ["total", "targets"])
@pytest.mark.parametrize("name", [*ed.Instrument.presets(), SAMPLE])
def test_arrays_and_sources_give_the_same_data(name, part):
    sim = simulation(name, part=part)
    domain = domain_of(sim.survey.instrument)
    data = sim.dpred()
    assert isinstance(sim.survey, domain.Survey)
    assert sim.survey._source_list is None
    sizes = sim.survey.nD, sim.survey.nSrc, list(sim.survey.vnD)
    stock = domain.Survey(sim.survey.source_list)
    assert sizes == (stock.nD, stock.nSrc, list(stock.vnD))
    assert_close(data, domain.Simulation(stock, BALLS, part=part).dpred(), 1e-9)


def test_a_tilted_sounding_against_magpylib():
    """V = −iω μ0 I h_rx·M·h_tx, with the coils moved and turned by another code."""
    small = 0.2 * SQUARE + [0.3, 0.1, 0.05]
    instrument = ed.Instrument(
        "two",
        {"Tx": ed.PolygonCoil(SQUARE)},
        {"Rx": ed.PolygonCoil(small)},
        height=0.4,
        current=3,
        frequencies=[900],
    )
    survey = instrument.survey([[0.5, -0.2, 0.1]], heading=40, pitch=12, roll=-9)
    h = []
    for corners in SQUARE, small:
        wire = magpylib.current.Polyline(
            current=1, vertices=corners[[0, 1, 2, 3, 0]]
        ).move((0, 0, 0.4))
        for angle, axis in (-9, "y"), (12, "x"), (-40, "z"):
            wire.rotate_from_angax(angle, axis, anchor=0)
        h.append(wire.move((0.5, -0.2, 0.1)).getH(BALL.location))
    expected = (
        -2j
        * np.pi
        * 900
        * mu_0
        * 3
        * h[1]
        @ np.squeeze(BALL.polarizability(900))
        @ h[0]
    )
    assert_close(
        fd.Simulation(survey, [BALL], part="targets").dpred().view(complex)[0],
        expected,
        1e-9,
    )


@pytest.mark.parametrize(
    ("angles", "nose", "right"),
    [
        ({}, [0, 1, 0], [1, 0, 0]),
        ({"heading": 90}, [1, 0, 0], [0, -1, 0]),
        ({"pitch": 90}, [0, 0, 1], [1, 0, 0]),
        ({"roll": 90}, [0, 1, 0], [0, 0, -1]),
    ],
)
def test_the_senses_of_the_angles(angles, nose, right):
    coils = {"nose": ed.DipoleCoil((0, 1, 0), 1), "right": ed.DipoleCoil((1, 0, 0), 1)}
    instrument = ed.Instrument(
        "frame", coils, {"Rx": ed.DipoleCoil((0, 0, 0), 1)}, times=[1e-3]
    )
    sources = instrument.survey([[0, 0]], **angles).source_list
    assert_allclose(
        [source.coil.location for source in sources], [nose, right], atol=1e-15
    )


@settings(max_examples=10)
@given(st.floats(-360, 360), st.sampled_from(["mpv", "gem2"]))
def test_turning_and_moving_the_whole_site_changes_nothing(turn, name):
    rotation = Rotation.from_euler("z", -turn, degrees=True)
    ball = ed.Sphere(rotation.apply(BALL.location.copy()) + PROJECTED, **STEEL)
    angles = ANGLES | {"heading": np.add(ANGLES["heading"], turn)}
    moved = simulation(
        name, [ball], rotation.apply(PLACES) + PROJECTED, angles, part="targets"
    )
    assert_close(moved.dpred(), simulation(name, [BALL], part="targets").dpred(), 1e-7)


@pytest.mark.parametrize("name", ["em61", "gem2", "gem3", SAMPLE])
def test_derivatives(name):
    sim = simulation(name, part="targets")
    check_derivatives(sim, sim.starting_model + 0.02)


def test_many_portions_give_what_few_do(monkeypatch):
    lines = ed.instruments.parallel_lines((-1, 1), (-1, 1), 0.5, 0.25)
    where = lines.positions, {"heading": lines.heading}
    whole = simulation("em61", BALLS, *where)
    m = whole.starting_model
    expected = whole.dpred(m), whole.getJ(m)
    monkeypatch.setattr("emdipole.simulation._engine._SOUNDINGS_PER_PORTION", 7)
    monkeypatch.setattr("emdipole.simulation._engine._FIELDS_KEPT", 0)
    divided = simulation("em61", BALLS, *where)
    assert len(divided.fields(m)._passes[0]) == 7
    assert_close(divided.dpred(m), expected[0], 1e-14)
    assert_close(divided.getJ(m), expected[1], 1e-14)
    check_derivatives(divided, m)


def strongest(name, ball, position, heading):
    """Return a sounding's largest datum, were both coils' fields parallel at the ball."""
    sim = simulation(name, [ball], [position], {"heading": heading}, part="targets")
    data = sim.dpred()
    pairs = [
        (tx.coil, rx.coil) for tx in sim.survey.source_list for rx in tx.receiver_list
    ]
    a, b = np.array(
        [
            [coil.magnetic_field(ball.location).ravel() for coil in pair]
            for pair in pairs
        ]
    ).swapaxes(0, 1)
    cosines = (a * b).sum(1) / np.linalg.norm(a, axis=1) / np.linalg.norm(b, axis=1)
    return np.abs(data.reshape(len(pairs), -1) / cosines[:, None]).max()


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
@pytest.mark.parametrize("name", ["em61", "temtads_2x2", "gem2"])
def test_skipped_targets_stay_within_the_bound(name, tolerance):
    lines = ed.instruments.parallel_lines((0, 60), (0, 60), 3.0, 1.0)
    where = lines.positions, {"heading": lines.heading}
    places = np.random.default_rng(1).uniform([0, 0, -1], [60, 60, -0.3], (5, 3))
    balls = [ed.Sphere(place, **STEEL) for place in places]
    exact, skipping = (
        simulation(name, balls, *where, part="targets", tolerance=each).dpred()
        for each in (0, tolerance)
    )
    nearest = [np.hypot(*(lines.positions - place[:2]).T).argmin() for place in places]
    bound = sum(
        strongest(name, ball, lines.positions[i], lines.heading[i])
        for ball, i in zip(balls, nearest, strict=True)
    )
    assert (skipping == 0).any()
    assert 0 < np.abs(skipping - exact).max() < tolerance * bound


def test_a_conducting_host_is_not_ignored():
    options = {"host": ed.Medium(4.0), "part": "targets"}
    sim = simulation("gem2", **options)
    stock = fd.Simulation(fd.Survey(sim.survey.source_list), BALLS, **options)
    assert_close(sim.dpred(), stock.dpred(), 1e-13)
    assert not np.allclose(
        sim.dpred(), simulation("gem2", part="targets").dpred(), 0.05, 0
    )


@pytest.mark.parametrize("domain", [td, fd])
def test_labels_name_the_right_datum(domain):
    instrument = ed.Instrument.load(SAMPLE)
    if domain is fd:
        instrument = ed.Instrument(
            "f", instrument.transmitters, instrument.receivers, frequencies=[90, 3e3]
        )
    survey = instrument.survey(PLACES, **ANGLES)
    data = domain.Simulation(survey, BALLS, part="targets").dpred()
    cube = survey.labelled(data)
    assert cube.dims == ("sounding", "transmitter", "receiver", "channel")
    assert np.shares_memory(cube.values, data)
    assert_array_equal(cube.y, PLACES[:, 1])
    one = dataclasses.replace(
        instrument,
        transmitters={"a": instrument.transmitters["pair"]},
        receivers={"b": instrument.receivers["Rx2y"]},
    ).survey(PLACES[1:2], heading=70, pitch=8, roll=-6)
    expected = domain.Simulation(one, BALLS, part="targets").dpred()
    found = cube.sel(sounding=1, transmitter="pair", receiver="Rx2y").values
    assert_close(found, expected.view(found.dtype), 1e-12)


def test_changed_sources_are_followed():
    sim = simulation("em61")
    before = sim.dpred()
    sim.survey.source_list[1].current = 2.0
    assert_close(sim.dpred(), before * np.repeat([1, 2, 1], 4), 1e-9)
    with pytest.raises(ValueError, match="have been changed"):
        sim.survey.labelled(before)
    sim.survey.source_list = sim.survey.source_list[2:]
    assert sim.survey.nD == 4
    assert_close(sim.dpred(), before[8:], 1e-9)


@pytest.mark.parametrize("name", ["em61", "gem3"])
def test_copies_and_simpegs_data(name):
    sim = simulation(name)
    for twin in copy.deepcopy(sim), pickle.loads(pickle.dumps(sim)):
        assert_array_equal(twin.dpred(), sim.dpred())
    data = sim.make_synthetic_data(sim.starting_model, add_noise=False)
    assert sim.survey._source_list is None
    source = sim.survey.source_list[-1]
    assert_array_equal(data[source, source.receiver_list[0]], data.dobs[-source.nD :])


def test_ppm_of_a_boom_in_closed_form():
    """Vertical dipoles L apart: the primary is −1/4πL³, and the target is midway."""
    instrument = ed.Instrument.load("gem2")
    ball = ed.Sphere((0, 0, -0.5), **STEEL)
    half, depth = 0.83, instrument.height + 0.5
    r = np.hypot(half, depth)
    along, up = 3 * half * depth / r**2, 3 * depth**2 / r**2 - 1
    m = ball.polarizability(instrument.frequencies)[:, 0, 0]
    expected = -1e6 * m * (up**2 - along**2) / (4 * np.pi * r**6) * 1.66**3
    data = fd.Simulation(instrument.survey([[0, 0]]), [ball]).dpred()
    assert_close(data.view(complex), expected, 1e-12)


def test_the_concentric_head_is_bucked():
    instrument = ed.Instrument.load("gem3")
    (head,), (receiver,) = (
        instrument.transmitters.values(),
        instrument.receivers.values(),
    )
    assert (
        abs(
            head.mutual_inductance(receiver) / head.coils[0].mutual_inductance(receiver)
        )
        < 1e-4
    )


def test_jobs_beyond_memory_are_refused_with_their_size(monkeypatch):
    survey = ed.Instrument.load("ultratem").survey(np.zeros((30_000, 2)))
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=1e9))
    with pytest.raises(MemoryError, match=r"1\.34e\+08 data.*1\.07 GB"):
        td.Simulation(survey, [BALL])
    with pytest.raises(MemoryError, match="sources and receivers"):
        _ = survey.source_list


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"positions": [[0, np.nan]]}, "positions"),
        ({"positions": np.zeros((2, 4))}, "positions"),
        ({"positions": PLACES, "heading": [0, 1]}, "heading"),
        ({"positions": PLACES, "roll": np.inf}, "roll"),
    ],
)
def test_bad_tracks(arguments, message):
    with pytest.raises(ValueError, match=message):
        ed.Instrument.load("em61").survey(**arguments)


def test_the_wrong_domain_is_refused():
    with pytest.raises((TypeError, ValueError), match="time_domain"):
        fd.Simulation(ed.Instrument.load("em61").survey(PLACES), [BALL])


def test_a_target_at_a_wire_names_its_sounding():
    with pytest.raises(ValueError, match="sounding 1"):
        simulation("em61", [ed.Sphere((5.5, 0, 0.42), **STEEL)], [[0, 0], [5, 0]], {})
