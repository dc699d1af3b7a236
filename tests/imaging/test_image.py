"""Images of data that the engine did not make, and of other domains and hosts."""

from itertools import product

import magpylib
import numpy as np
import pytest
from discretize import TensorMesh, TreeMesh
from numpy.testing import assert_allclose
from simpeg.data import Data

import emdipole as ed
from emdipole import frequency_domain as fd
from emdipole import time_domain as td
from emdipole.imaging import _atoms
from tests.helpers import PROJECTED
from tests.hosts.grounds import SEA
from tests.imaging import scenes
from tests.imaging.scenes import misses, noisy
from tests.oracles import instruments as oracle
from tests.oracles import precise

CART = ed.Instrument.load("temtads_2x2")
POSITIONS = [[-0.3, 0], [0.3, 0]]
PLACES = np.array([[-0.27, 0.06, -0.22], [0.23, -0.08, -0.31]])
SMALL = TensorMesh([[(0.12, 10)], [(0.12, 6)], [(0.12, 6)]], origin=(-0.6, -0.36, -0.6))
DECAYS = [
    oracle.decay(CART, oracle.ball_poles(0.03, *m)) for m in ((5e6, 100), (1e7, 20))
]


def two_items(seed=0):
    tensors = [
        oracle.tensors(DECAYS[0]),
        oracle.tensors(3 * DECAYS[1], DECAYS[1], oracle.axis_of(30, 20)),
    ]
    return noisy(np.random.default_rng(seed), CART, POSITIONS, PLACES, tensors)


def assert_found(image, places, within=0.03):
    assert len(image.targets) == len(places)
    assert misses(places, image.targets).max() < within


def test_two_items_between_the_centres_of_cells_are_found_and_start_an_inversion():
    data = two_items()
    mesh = TensorMesh([[(0.08, 12)], [(0.08, 6)], [(0.08, 7)]], (-0.48, -0.24, -0.48))
    image = ed.image(data, mesh)
    assert_found(image, PLACES, 0.015)
    assert image.model_error < 0.003
    assert not image.strength[mesh.cell_centers[:, 2] > 0].any()
    assert image.channel.time == CART.times[0]
    predicted = image.simulation.dpred(image.model)
    assert np.linalg.norm(predicted - data.dobs) < 0.3 * np.linalg.norm(data.dobs)
    result = ed.invert(td.Simulation(data.survey, image.targets), data)
    assert misses(PLACES, result.targets).max() < 0.003


def test_noise_alone_has_no_targets():
    survey = CART.survey(POSITIONS)
    noise = np.random.default_rng(0).normal(size=survey.nD)
    for observed in noise, 0 * noise:
        image = ed.image(Data(survey, observed, standard_deviation=1.0), SMALL)
        assert image.targets == []
        assert not image.strength.any()


def test_missing_data_a_tree_and_projected_coordinates():
    data = two_items()
    is_missing = np.random.default_rng(1).uniform(size=data.nD) < 0.2
    moved = Data(
        CART.survey(np.c_[POSITIONS, [0, 0]] + PROJECTED),
        np.where(is_missing, 1.0, data.dobs),
        standard_deviation=np.where(is_missing, np.inf, data.standard_deviation),
    )
    mesh = TreeMesh(
        [[(0.1, 16)]] * 3, np.add(PROJECTED, [-0.8, -0.8, -1.6]), diagonal_balance=True
    )
    mesh.refine_box(
        [np.add(PROJECTED, [-0.4, -0.2, -0.4])],
        [np.add(PROJECTED, [0.4, 0.2, 0])],
        [-1],
    )
    assert_found(ed.image(moved, mesh), PLACES + PROJECTED, 0.05)


def test_errors_that_all_gates_share_are_measured_and_make_no_targets():
    data = two_items()
    gains = 1 + 0.03 * np.random.default_rng(0).normal(size=data.nD // 40)
    data.dobs = data.dobs * np.repeat(gains, 40)
    image = ed.image(data, SMALL)
    assert_found(image, PLACES, 0.06)
    assert 0.003 < image.model_error < 0.03


def test_data_of_the_wrong_sign_warn():
    data = two_items()
    data.dobs = -data.dobs
    with pytest.warns(ed.ValidityWarning, match="of the signal unexplained"):
        ed.image(data, SMALL)


def test_an_image_that_is_cut_short_warns(monkeypatch):
    monkeypatch.setattr(_atoms, "_MOST_ROUNDS", 4)
    with pytest.warns(ed.ValidityWarning, match="has not converged"):
        ed.image(two_items(), SMALL)


def test_the_frequency_domain_with_a_list_of_sources():
    frequencies, ball = [300, 3e3], {"radius": 0.04, "sigma": 4e6, "mu_r": 20}
    sources, clean = [], []
    for x, y in product([-0.4, 0, 0.4], repeat=2):
        place = np.array([x, y, 0.1])
        sent = magpylib.misc.Dipole(position=place, moment=(0, 0, 1)).getH(PLACES[1])
        moment = 4 * np.pi / 3 * ball["radius"] ** 3 * sent
        field = magpylib.misc.Dipole(position=PLACES[1], moment=moment).getH(place)
        for frequency in frequencies:
            receivers = [
                fd.receivers.PointMagneticFieldSecondary(place, axis, "imag")
                for axis in "xyz"
            ]
            sources.append(fd.sources.MagDipole(receivers, frequency, location=place))
            clean += list(field * np.imag(precise.wait(frequency, **ball)))
    data = Data(fd.Survey(sources), np.array(clean), relative_error=0.01)
    image = ed.image(data, SMALL)
    assert_found(image, PLACES[1:], 0.005)
    volume = 4 * np.pi / 3 * ball["radius"] ** 3
    quadrature = volume * np.imag(precise.wait(image.channel.frequency, **ball))
    assert image.strength.sum() == pytest.approx(-quadrature, rel=0.1)
    assert image.pattern.polarizability(
        [image.channel.frequency]
    ).imag == pytest.approx(-1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["temtads_2x2", "gem3"])
def test_a_ball_in_the_sea(name):
    instrument = ed.Instrument.load(name)
    line = np.linspace(-0.45, 0.45, 7)
    survey = instrument.survey(
        POSITIONS
        if instrument.times is not None
        else [[x, y] for x in line for y in line]
    )
    domain = fd if instrument.times is None else td
    ball = ed.Sphere(PLACES[1], 0.04, 5e6, 100)
    own = domain.Simulation(survey, ball, host=SEA, part="targets").dpred()
    total = domain.Simulation(survey, ball, host=SEA).dpred()
    deviation = 0.02 * np.abs(own) + 1e-4 * np.abs(own).max()
    noise = deviation * np.random.default_rng(0).normal(size=len(own))
    image = ed.image(
        Data(survey, total + noise, standard_deviation=deviation), SMALL, host=SEA
    )
    assert_found(image, PLACES[1:], 0.04)
    predicted = domain.Simulation(
        survey, image.targets, host=SEA, part="targets"
    ).dpred()
    assert np.linalg.norm(predicted - own) < 0.25 * np.linalg.norm(own)


@pytest.mark.slow
def test_six_items_under_the_array():
    places, data = scenes.six_items(1)
    assert_found(ed.image(data, scenes.MESH), places, 0.1)


@pytest.mark.slow
def test_an_item_under_one_pair_of_coils():
    places, data = scenes.under_one_pair(0)
    assert_found(ed.image(data, scenes.MESH), places)


@pytest.mark.slow
def test_a_line_of_dipoles_comes_out_as_a_line():
    middle, axis, data = scenes.line(0)
    parts, share = scenes.along_and_across(ed.image(data, scenes.MESH), middle, axis)
    assert_allclose(parts, 1, atol=0.3)
    assert share > 0.9


@pytest.mark.slow
def test_a_site_is_weighed_in_groups(monkeypatch):
    monkeypatch.setattr(_atoms, "_MOST_ATOMS_AT_ONCE", 60)
    rng = np.random.default_rng(0)
    places = np.c_[np.arange(4.0), rng.uniform(-0.2, 0.2, 4), -rng.uniform(0.2, 0.4, 4)]
    positions = [[x, y] for x in np.arange(-0.6, 3.7, 0.3) for y in (-0.3, 0.3)]
    data = noisy(rng, CART, positions, places, [oracle.tensors(DECAYS[0])] * 4)
    mesh = TensorMesh(
        [[(0.12, 34)], [(0.12, 8)], [(0.12, 5)]], origin=(-0.5, -0.48, -0.6)
    )
    image = ed.image(data, mesh)
    assert_found(image, places)
    assert image.strength.sum() == pytest.approx(4 * DECAYS[0][0], rel=0.1)


def test_what_cannot_be_imaged_is_refused():
    with pytest.raises(ValueError, match="cells below the survey"):
        ed.image(two_items(), TensorMesh([2, 2, 2]))
    with pytest.raises(TypeError, match="mesh must be"):
        ed.image(two_items(), None)
    in_phase = fd.receivers.PointMagneticFieldSecondary([[0, 0, 0.5]], "z", "real")
    survey = fd.Survey([fd.sources.MagDipole([in_phase], 1e3, location=(0.3, 0, 0.5))])
    with pytest.raises(ValueError, match="off-time gates or quadrature"):
        ed.image(Data(survey, np.ones(1), noise_floor=1.0), SMALL)
