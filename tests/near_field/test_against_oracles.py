"""`near_field` and `interaction` against methods that share nothing with them."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import emdipole as ed
from emdipole import frequency_domain as fd
from emdipole import time_domain as td
from emdipole.shapes import Part, body, spheroid
from tests.helpers import SQUARE, assert_close
from tests.oracles import coaxial, sources, sphere_series, spheroid_sources, talbot
from tests.oracles.coaxial import Ring
from tests.oracles.sphere_cluster import Cluster
from tests.oracles.sphere_series import Ball

slow = pytest.mark.slow
FREQUENCIES = np.array([1, 100, 1e4, 1e6])
TIMES = np.geomspace(1e-5, 1e-2, 3)
EXACT = {"near_field": True, "tolerance": 1e-10}
# Nothing lies along an axis once it is turned by this.
TURN = Rotation.from_rotvec([0.3, -0.7, 0.5]).as_matrix()
CENTRE = np.array([0.3, -0.2, -0.5])


class Coil(NamedTuple):
    """One coil, for emdipole and for the oracles."""

    ours: ed.Coil
    theirs: tuple


def dipole(place, direction):
    unit = np.divide(direction, np.linalg.norm(direction))
    return Coil(ed.DipoleCoil(place, orientation=unit), sources.dipole(place, unit))


def circle(place, radius, normal):
    return Coil(
        ed.CircularCoil(place, radius, orientation=normal),
        sources.circle(place, radius, normal),
    )


def small_circle(place, radius, normal):
    """Return a circle that the oracles take as a sheet of dipoles."""
    ours = ed.CircularCoil(place, radius, orientation=normal)
    return Coil(ours, sources.disc(place, radius, normal))


def polygon(corners):
    return Coil(ed.PolygonCoil(corners), sources.polygon(corners))


def flux(targets, transmitter, receivers, frequencies, **options):
    """Return emdipole's flux from the targets, as (frequency, receiver)."""
    voltages = [fd.receivers.Voltage(coil, "both") for coil in receivers]
    survey = fd.Survey([fd.sources.Loop(voltages, transmitter, f) for f in frequencies])
    data = fd.Simulation(survey, targets, part="targets", **options).dpred()
    volts = data.view(complex).reshape(len(frequencies), -1)
    return volts / (-2j * np.pi * np.c_[frequencies])


def flux_rate(targets, transmitter, receiver, times, **options):
    """Return emdipole's dΦ/dt from the targets, after a step-off."""
    source = td.sources.Loop([td.receivers.Voltage(receiver, times)], transmitter)
    survey = td.Survey([source])
    return -td.Simulation(survey, targets, part="targets", **options).dpred()


def sphere(ball):
    return ed.Sphere(*ball[:4], inner_radius=ball.inner_radius)


def pair_of_coils(kind, radii):
    """Return two coils that each come within `radii` × 0.1 m of CENTRE."""
    height = 0.1 * radii

    def placed(points):
        return CENTRE + np.asarray(points) @ TURN.T

    square = polygon(placed(0.35 * SQUARE + [0.175, 0.05, height]))
    ring = circle(placed([0, 0.06, height]), 0.06, TURN[:, 2])
    point = dipole(placed(height * np.array([0.28, 0, 0.96])), (1, -2, 2))
    return {
        "dipoles": (dipole(placed([0, 0, height]), (2, 1, 3)), point),
        "square and circle": (square, ring),
        "circle and dipole": (ring, point),
        "one square": (square, square),
    }[kind]


BALLS = {
    "steel": Ball(CENTRE, 0.1, 5e6, 100),
    "aluminium": Ball(CENTRE, 0.1, 3.5e7),
    "steel shell": Ball(CENTRE, 0.1, 5e6, 100, 0.09),
    "thin shell": Ball(CENTRE, 0.1, 3.5e7, 1, 0.099),
}
KINDS = "dipoles", "square and circle", "circle and dipole", "one square"


@pytest.mark.slow
@pytest.mark.parametrize("radii", [5, 2, pytest.param(1.3, marks=slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_spheres_and_shells_in_frequency(kind, radii):
    transmitter, receiver = pair_of_coils(kind, radii)
    s = 2j * np.pi * FREQUENCIES
    for ball in BALLS.values():
        found = flux(
            [sphere(ball)], transmitter.ours, [receiver.ours], FREQUENCIES, **EXACT
        )
        expected = sphere_series.flux(ball, transmitter.theirs, receiver.theirs, s)
        assert_close(found[:, 0], expected, 1e-8, axis=())


@slow
@pytest.mark.parametrize(("name", "kind"), list(zip(BALLS, KINDS, strict=True)))
def test_spheres_and_shells_in_time(name, kind):
    ball = BALLS[name]
    transmitter, receiver = pair_of_coils(kind, 1.3)
    found = flux_rate([sphere(ball)], transmitter.ours, receiver.ours, TIMES, **EXACT)
    expected = sphere_series.step_off(
        ball, transmitter.theirs, receiver.theirs, TIMES, derivative=True
    )
    assert_close(found, expected, 1e-8, axis=())


@pytest.mark.parametrize("name", ["steel", "steel shell", "thin shell"])
def test_spheres_and_shells_in_a_permeable_host(name):
    transmitter, receiver = pair_of_coils("circle and dipole", 2)
    ball = BALLS[name]
    options = EXACT | {"host": ed.Medium(mu_r=1.5)}
    found = flux(
        [sphere(ball)], transmitter.ours, [receiver.ours], FREQUENCIES, **options
    )
    expected = sphere_series.flux(
        ball, transmitter.theirs, receiver.theirs, 2j * np.pi * FREQUENCIES, 1.5
    )
    assert_close(found[:, 0], expected, 1e-8, axis=())


def cluster(count, gap):
    """Return unequal spheres, with `gap` of the smaller radius between the first and each."""
    first = Ball(CENTRE, 0.05, 5e6, 100)
    second = CENTRE + (0.05 + 0.04 * (1 + gap)) * TURN[:, 0]
    third = CENTRE + (0.05 + 0.03 * (1 + gap)) * TURN @ [0.36, 0.8, 0.48]
    others = Ball(second, 0.04, 4e6, 200, 0.035), Ball(third, 0.03, 3.5e7)
    return [first, *others][:count]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "gap"),
    [(2, 1), *(pytest.param(*case, marks=slow) for case in [(2, 0.2), (3, 0.2)])],
)
def test_clusters_at_any_angle(count, gap):
    balls = cluster(count, gap)
    targets = [sphere(ball) for ball in balls]
    oracle = Cluster(balls, orders=30 if gap < 1 else 18)
    frequencies = FREQUENCIES[:3]
    for kind in "dipoles", "square and circle":
        transmitter, receiver = pair_of_coils(kind, 1.5)
        case = targets, transmitter.ours, [receiver.ours], frequencies
        expected = oracle.flux(
            transmitter.theirs, receiver.theirs, 2j * np.pi * frequencies
        )
        found = flux(*case, interaction=True, **EXACT)[:, 0]
        assert_close(found, expected, 1e-6, axis=())


@slow
def test_a_pair_in_time():
    balls = cluster(2, 0.5)
    transmitter, receiver = pair_of_coils("square and circle", 1.5)
    oracle = partial(Cluster(balls, 20).flux, transmitter.theirs, receiver.theirs)
    expected = [talbot.step_off_rate(oracle, time, 20) for time in TIMES]
    targets = [sphere(ball) for ball in balls]
    case = targets, transmitter.ours, receiver.ours, TIMES
    assert_close(flux_rate(*case, interaction=True, **EXACT), expected, 1e-6, axis=())


# Bodies of revolution. The oracles have them upright at the origin.

STEEL, ALUMINIUM = (5e6, 100), (2.5e7, 1)
NOSE_UP, NOSE_DOWN = -90, 90


def upright(shape, dip=NOSE_UP):
    return [ed.OrientedTarget((0, 0, 0), shape, dip=dip)]


@cache
def ball_as_shape(name):
    _, radius, sigma, mu_r, inner_radius = BALLS[name]
    wall = radius - inner_radius if inner_radius else None
    shape = spheroid(radius, 2 * radius, sigma, mu_r, wall=wall, near_field=True)
    return [ed.OrientedTarget(CENTRE, shape, azimuth=40, dip=25)]


@slow
@pytest.mark.parametrize("radii", [2, 1.3])
@pytest.mark.parametrize("name", ["aluminium", "steel shell"])
@pytest.mark.parametrize("kind", ["dipoles", "square and circle"])
def test_a_sphere_solved_as_a_shape(name, kind, radii):
    transmitter, receiver = pair_of_coils(kind, radii)
    case = ball_as_shape(name), transmitter.ours, [receiver.ours], FREQUENCIES
    expected = sphere_series.flux(
        BALLS[name], transmitter.theirs, receiver.theirs, 2j * np.pi * FREQUENCIES
    )
    assert_close(flux(*case, near_field=True)[:, 0], expected, 1e-2, axis=())


@slow
@pytest.mark.parametrize("name", ["aluminium", "steel shell"])
def test_a_sphere_solved_as_a_shape_in_time(name):
    transmitter, receiver = pair_of_coils("square and circle", 2)
    case = ball_as_shape(name), transmitter.ours, receiver.ours, TIMES
    expected = sphere_series.step_off(
        BALLS[name], transmitter.theirs, receiver.theirs, TIMES, derivative=True
    )
    assert_close(flux_rate(*case, near_field=True), expected, 1e-2, axis=())


LONG_SHELL = 0.075, 0.6, *STEEL
LONG_WALL = 0.015


@cache
def long_shell():
    return upright(spheroid(*LONG_SHELL, wall=LONG_WALL, near_field=True))


def beside_the_long_shell():
    """Return pairs of coils 0.1 m from its equator, within its circumscribed sphere."""
    x = 0.175
    square = polygon(0.35 * SQUARE[:, [2, 0, 1]] + [x, 0, 0.075])
    radial = dipole((x, 0, 0), (1, 0, 0))
    return [
        (square, small_circle((x, 0, 0.05), 0.04, (1, 0, 0))),
        (circle((0, 0, 0), x, (0, 0, 1)), dipole((0, x, 0.1), (0, 1, 1))),
        (radial, radial),
        (dipole((x, 0, 0.1), (0, 1, 0)), dipole((0, x, 0), (1, 1, 1))),
    ]


def long_shell_oracle(s, n):
    pairs = [(one.theirs, other.theirs) for one, other in beside_the_long_shell()]
    return spheroid_sources.flux(pairs, s, *LONG_SHELL, LONG_WALL, n=n, modes=9)


@slow
@pytest.mark.parametrize(("frequency", "rings"), [(1, 60), (30, 100), (200, 200)])
def test_a_long_shell_from_its_side(frequency, rings):
    found = [
        flux(long_shell(), one.ours, [other.ours], [frequency], near_field=True).item()
        for one, other in beside_the_long_shell()
    ]
    expected = long_shell_oracle(2j * np.pi * frequency, rings)
    assert_close(np.array(found), expected, 1e-2, axis=())


def stepped(rings):
    parts = [Part(ring.outline, ring.sigma, ring.mu_r) for ring in rings]
    return body(parts, near_field=True)


def coaxial_flux(targets, transmitter, receivers, frequencies):
    """Return emdipole's flux between loops that are given as (radius, z)."""
    first, *others = (
        ed.CircularCoil((0, 0, z), radius) for radius, z in [transmitter, *receivers]
    )
    return flux(targets, first, others, frequencies, near_field=True)


@slow
def test_a_pipe_under_a_coaxial_loop():
    pipe = [Ring(0.026, 0.03, -0.1, 0.1, *STEEL)]
    case = (0.1, 0.15), [(0.05, 0.15), (0.1, 0.15), (0.1, 0)], [1, 100, 1e4]
    found = coaxial_flux(upright(stepped(pipe)), *case)
    assert_close(found, coaxial.flux(pipe, *case), 1e-2, axis=())


@slow
def test_a_shell_nose_up_and_nose_down():
    """It is 0.6 m long, with a base, a wall, a shoulder and an aluminium nose."""
    shell = [
        Ring(0, 0.075, -0.3, -0.27, *STEEL),
        Ring(0.06, 0.075, -0.27, 0.1, *STEEL),
        Ring(0, 0.075, 0.1, 0.15, *STEEL),
        Ring(0, 0.06, 0.15, 0.3, *ALUMINIUM),
    ]
    inverted = [ring._replace(bottom=-ring.top, top=-ring.bottom) for ring in shell]
    # The loops lie 0.1 m from its side, and 0.1 m over its upper end.
    case = (0.175, 0.15), [(0.175, 0.15), (0.175, -0.1), (0.06, 0.4)], [10, 1e3]
    shape = stepped(shell)
    up = coaxial_flux(upright(shape, NOSE_UP), *case)
    down = coaxial_flux(upright(shape, NOSE_DOWN), *case)
    assert_close(up, coaxial.flux(shell, *case), 1e-2, axis=())
    assert_close(down, coaxial.flux(inverted, *case), 1e-2, axis=())
    differences = np.abs(up - down) / np.maximum(np.abs(up), np.abs(down))
    print(f"differences {differences.min():.2f} to {differences.max():.2f}")
    assert differences.min() > 0.05


def half_polygon(ball, sides=24):
    """Return a ball on the z axis as a part of the same volume."""
    angles = np.linspace(0, np.pi, sides + 1)
    radius = ball.radius / np.cos(np.pi / (2 * sides)) ** (2 / 3)
    outline = radius * np.c_[np.sin(angles), np.cos(angles)] + [0, ball.location[2]]
    return Part(outline, ball.sigma, ball.mu_r)


@slow
def test_unlike_ends_from_the_side():
    """Two balls are a body whose ends differ, and have an oracle off the axis too."""
    balls = [Ball((0, 0, -0.04), 0.05, *STEEL), Ball((0, 0, 0.06), 0.03, *ALUMINIUM)]
    shape = body([half_polygon(ball) for ball in balls], near_field=True)
    transmitter = dipole((0.15, 0.02, 0.05), (1, 2, 1))
    receiver = circle((0.1, -0.1, 0.08), 0.03, (1, 0, 1))
    frequencies = FREQUENCIES[:3]
    for dip, sign in (NOSE_UP, 1), (NOSE_DOWN, -1):
        placed = [b._replace(location=np.multiply(sign, b.location)) for b in balls]
        expected = Cluster(placed, 18).flux(
            transmitter.theirs, receiver.theirs, 2j * np.pi * frequencies
        )
        case = upright(shape, dip), transmitter.ours, [receiver.ours], frequencies
        assert_close(flux(*case, near_field=True)[:, 0], expected, 1e-2, axis=())
