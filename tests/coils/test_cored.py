import pickle

import magpylib
import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy.constants import mu_0
from scipy.special import ellipe, ellipk

import emdipole as ed
from emdipole.physics.cores import _rod_field
from tests.helpers import ORIGIN, assert_close, reference, rotations
from tests.oracles import finite_rod

FERRITE = {"length": 0.2, "radius": 0.01, "mu_r": 800}
POINTS = 0.1 * np.random.default_rng(7).normal(size=(100, 3)) * [0.4, 0.4, 1]


def nagaoka(length_over_diameter):
    m = 1 / (1 + length_over_diameter**2)
    terms = (1 - m) / m * (ellipk(m) - ellipe(m)) + ellipe(m) - np.sqrt(m)
    return 4 / (3 * np.pi * np.sqrt(1 - m)) * terms


def test_the_table():
    for aspect, mu_r, share, expected in reference("rod_permeability").to_numpy():
        coil = ed.CoredCoil(
            ORIGIN,
            0.02 * aspect,
            0.01,
            mu_r,
            n_turns=7,
            winding_length=0.02 * aspect * share,
        )
        assert_close(
            coil.equivalent_area, np.array([0, 0, 7e-4 * np.pi * expected]), 5e-3
        )
        assert_allclose(coil.effective_permeability, expected, rtol=5e-3)


# length, winding's radius and winding's length, in core radii
SHAPES = [
    (2, 1, 2),
    (2, 1.5, 0.2),
    (20, 1, 2),
    (20, 1.1, 30),
    (200, 1, 200),
    (200, 1, 4),
    (200, 3, 100),
]


@pytest.mark.slow
@pytest.mark.parametrize("mu_r", [1, 40, 1e5])
@pytest.mark.parametrize("shape", SHAPES)
def test_against_finite_differences(mu_r, shape):
    length, winding_radius, winding_length = shape
    coil = ed.CoredCoil(
        ORIGIN,
        length,
        1.0,
        mu_r,
        winding_radius=winding_radius,
        winding_length=winding_length,
    )
    psi, inductance = finite_rod.solve(mu_r, *shape)
    far = 15 * max(shape)
    ours = [
        coil.equivalent_area[2],
        coil.inductance / mu_0,
        coil.peak_flux_density() / mu_0,
    ]
    assert_close(
        np.array(ours),
        np.r_[4 * np.pi * far * psi(far, 0)[0], inductance, 2 * psi(1, 0)[0]],
        5e-3,
        axis=(),
    )
    rho = winding_radius + np.array(
        [0.5, 0.1 * length, 0.5 * length, 0.2, 0.5 * length]
    )
    z = length / 2 * np.array([0.9, 0.6, 0.1, 1.6, 1.5])
    expected = np.c_[-psi.ev(rho, z, dy=1), 0 * z, psi.ev(rho, z, dx=1)] / rho[:, None]
    if mu_r > 1:
        assert_close(coil.magnetic_field(np.c_[rho, 0 * z, z]), expected, 0.01, axis=1)


def test_without_a_core_it_is_a_solenoid():
    coil = ed.CoredCoil(
        ORIGIN, 0.1, 0.02, 1.0, n_turns=50, winding_radius=0.03, winding_length=0.15
    )
    magnet = magpylib.magnet.Cylinder(
        dimension=(0.06, 0.15), polarization=(0, 0, 50 / 0.15)
    )
    assert_close(coil.magnetic_field(POINTS), magnet.getB(POINTS), 1e-5, axis=1)
    assert_close(
        coil.inductance, mu_0 * 50**2 * np.pi * 0.03**2 / 0.15 * nagaoka(2.5), 1e-6
    )
    assert_allclose(coil.effective_permeability, 1)


@pytest.mark.parametrize("aspect", [0.1, 1, 10, 100])
def test_demagnetizing_factors_of_a_uniform_magnetisation(aspect):
    coil = ed.CoredCoil(ORIGIN, 2 * aspect, 1.0, 1.0)
    m = 4 / (4 + aspect**2)
    fluxmetric = 1 - 2 * aspect / (np.pi * np.sqrt(m)) * (ellipk(m) - ellipe(m))
    assert_close(coil.fluxmetric_demagnetizing_factor, fluxmetric, 2e-3)
    assert_close(coil.magnetometric_demagnetizing_factor, 1 - nagaoka(aspect), 2e-3)


@pytest.mark.parametrize(
    "winding", [{}, {"winding_length": 0.03}, {"winding_radius": 0.02}]
)
def test_by_reciprocity_a_uniform_field_gives_the_moment(winding):
    coil = ed.CoredCoil(ORIGIN, **FERRITE, **winding)
    factor = coil.fluxmetric_demagnetizing_factor
    assert_allclose(coil.rod_permeability, 800 / (1 + 799 * factor))
    assert_close(
        coil.published_moment("handbook", 3, demagnetizing_factor=factor),
        3 * coil.equivalent_area[2],
        1e-4,
    )
    if not winding:
        mean = 800 / (1 + 799 * coil.magnetometric_demagnetizing_factor)
        assert_allclose(coil.effective_permeability, mean, rtol=1e-4)


def test_the_conditions_at_the_surface():
    coil = ed.CoredCoil(ORIGIN, 0.2, 0.01, 5.0, winding_length=0.05)
    step = 3e-6
    inside, outside = coil.magnetic_field(
        [[0.01 - step, 0, 0.06], [0.01 + step, 0, 0.06]]
    )
    assert_allclose(inside * [5, 1, 1], outside, rtol=5e-3, atol=1e-12)
    inside, outside = coil.magnetic_field(
        [[0.005, 0, 0.1 - step], [0.005, 0, 0.1 + step]]
    )
    assert_allclose(inside * [1, 1, 5], outside, rtol=5e-3, atol=1e-12)
    inside, outside = coil.magnetic_field([[0.01 - step, 0, 0], [0.01 + step, 0, 0]])
    assert_allclose(inside[2] - outside[2], 1 / 0.05, rtol=5e-3)
    with pytest.raises(ValueError, match="which is on CoredCoil"):
        coil.magnetic_field([0.01, 0, 0.06])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("mu_r", [2, 1e4])
def test_the_rings_stand_for_the_sheets_from_the_least_distance_on(shape, mu_r):
    length, winding_radius, winding_length = shape
    coil = ed.CoredCoil(
        ORIGIN,
        length,
        1.0,
        mu_r,
        winding_radius=winding_radius,
        winding_length=winding_length,
    )
    gap, top = 1.001 * coil.least_distance, max(length, winding_length) / 2
    points = np.array(
        [
            *([winding_radius + gap, 0, z] for z in np.linspace(0, top, 14)),
            [0, 0.5, top + gap],
        ]
    )
    exact = _rod_field.near_field(coil._rod, points, gradient=False)
    assert_close(coil._wiring.field(0, points), exact, 1e-3, axis=1)


def test_far_away_it_is_a_dipole():
    coil = ed.CoredCoil(ORIGIN, **FERRITE, winding_length=0.05, orientation="x")
    dipole = ed.DipoleCoil(ORIGIN, coil.equivalent_area[0], orientation="x")
    assert_close(
        coil.magnetic_field(1e6 * POINTS),
        dipole.magnetic_field(1e6 * POINTS),
        1e-8,
        axis=1,
    )


@settings(max_examples=5)
@given(rotations)
def test_rotation_scaling_gradients_and_sets(turn):
    upright = ed.CoredCoil(ORIGIN, **FERRITE)
    coil = ed.CoilSet(
        [ed.CoredCoil([1, 2, 3], 0.6, 0.03, 800, orientation=turn[:, 2])], [3]
    )
    points = np.add([1, 2, 3], 3 * POINTS[:30] @ turn.T)
    assert_close(
        coil.magnetic_field(points),
        upright.magnetic_field(POINTS[:30]) @ turn.T,
        1e-5,
        axis=1,
    )
    slopes = [
        (coil.magnetic_field(points + h) - coil.magnetic_field(points - h)) / 2e-5
        for h in 1e-5 * np.eye(3)
    ]
    assert_close(coil.magnetic_field_gradient(points), np.stack(slopes, -1), 1e-3)


def test_saturation():
    coil = ed.CoredCoil(ORIGIN, **FERRITE, n_turns=100, saturation=0.3)
    current = coil.saturation_current()
    assert_allclose(coil.peak_flux_density(-current), 0.3)
    assert_allclose(coil.saturation_moment(0.6), 2 * current * coil.equivalent_area[2])
    # No rod has more moment than one that is saturated throughout.
    assert 0.6 < coil.saturation_moment() / (0.3 / mu_0 * np.pi * 0.01**2 * 0.2) < 1
    assert pickle.loads(pickle.dumps(coil)).saturation_current() == current


def test_the_published_formulas():
    coil = ed.CoredCoil(
        ORIGIN, **FERRITE, n_turns=3, winding_length=0.1, winding_radius=0.02
    )
    e = np.sqrt(1 - 0.1**2)
    d = (1 - e**2) / e**3 * (np.arctanh(e) - e)
    apparent = 800 / (1 + 799 * d)
    for name in "dunbar", "mehrjardi":
        assert_allclose(coil.published_moment(name, 2), apparent * 6 * 4e-4 * np.pi)
    core = 799 * 6 / 0.1 * (1 - d) / (1 + 799 * d) * 2e-5 * np.pi
    assert_allclose(coil.published_moment("devore_bohley", 2), 6 * 4e-4 * np.pi + core)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ed.CoredCoil(ORIGIN, -1, 0.01, 800), "length must be greater than 0"),
        (lambda: ed.CoredCoil(ORIGIN, 1, 0.01, 800 * mu_0), "mu_r must be a relative"),
        (
            lambda: ed.CoredCoil(ORIGIN, **FERRITE, winding_length=0),
            "winding_length must be",
        ),
        (lambda: ed.CoredCoil(ORIGIN, **FERRITE, winding_radius=0.005), "0.01 or more"),
        (
            lambda: ed.CoredCoil(ORIGIN, **FERRITE).saturation_current(),
            "flux_density must be",
        ),
        (
            lambda: ed.CoredCoil(ORIGIN, **FERRITE).published_moment("devore"),
            "devore_bohley",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_needle_warns():
    with pytest.warns(ed.ValidityWarning, match="500 diameters"):
        ed.CoredCoil(ORIGIN, 1.0, 0.001, 800)
