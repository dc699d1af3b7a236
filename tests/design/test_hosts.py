"""Survey design in layers, and in hosts that conduct or are viscous."""

import dataclasses
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import mu_0
from scipy.optimize import brentq, least_squares

import emdipole as ed
from emdipole import design
from emdipole import frequency_domain as fd
from emdipole import time_domain as td
from emdipole.design._coverage import _barred_rises
from emdipole.design._sweeps import DepthSweep, OrientationSweep
from emdipole.simulation._engine import Fields
from tests.helpers import STEEL

AIR, SEA = ed.Medium(), ed.Medium(3.3)
MARINE = ed.Layers([1.5, 0], [AIR, SEA, ed.Medium(1.0, 1.01, dchi=0.005)])
BALL = ed.Sphere((0, 0, -1), **STEEL)
ROD = [ed.Relaxations([4e-4], [1e-3]), ed.Relaxations([1e-4], [5e-4])]
BRICK = [
    ed.Relaxations([amplitude], [time], static=amplitude)
    for amplitude, time in [(4e-4, 1e-4), (2e-4, 5e-5), (1e-4, 3e-5)]
]
TILTED = ed.OrientedTarget((0.1, 0.2, -0.5), BRICK, azimuth=40, dip=30, roll=20)
DIPOLE = {"a": ed.DipoleCoil((0, 0, 0), 1.0)}
POINT = ed.Instrument("point", DIPOLE, DIPOLE, height=0.3, times=[1e-4])
TONE = dataclasses.replace(POINT, times=None, frequencies=[3e4])
ONE = POINT.survey([[0, 0]])
TRIAD = {axis: ed.DipoleCoil((0, 0, 0), 1.0, orientation=axis) for axis in "xyz"}
GRID = [[x, y] for x in (-0.6, 0, 0.6) for y in (-0.6, 0, 0.6)]


def array(**channels):
    return ed.Instrument("triad", TRIAD, TRIAD, height=0.2, **channels).survey(GRID)


def simulation(survey, target, host, **options):
    domain = td if isinstance(survey, td.Survey) else fd
    return domain.Simulation(survey, [target], host=host, part="targets", **options)


def peak(survey, depth, host, target=BALL):
    """The largest datum, from a plain simulation."""
    moved = dataclasses.replace(target, location=(0, 0, -depth))
    with warnings.catch_warnings(action="ignore", category=ed.ValidityWarning):
        return np.abs(simulation(survey, moved, host).dpred()).max()


def test_the_depth_in_permeable_ground_in_closed_form():
    """The ground passes on 2/(1 + μ) of a dipole's H, and the flux has a factor μ."""
    mu, rod = 3.0, ed.OrientedTarget((0, 0, 0), ROD, dip=90, size=0.01)
    rate = -ROD[0].step_off(1e-4, derivative=True)[0]
    signal = mu_0 * mu * rate * (2 / (1 + mu) / (2 * np.pi * 1.5**3)) ** 2
    host = ed.Layers([0], [AIR, ed.Medium(mu_r=mu)])
    depth = design.detection_depth(ONE, rod, signal, snr=1, host=host)
    assert depth == pytest.approx(1.2, abs=1e-4)


def test_a_search_does_not_warn_of_the_interfaces_that_it_passes():
    host = ed.Layers([0, -2], [AIR, SEA, ed.Medium(1e4, 2.0)])
    survey = TONE.survey([[0, 0]])
    noise = peak(survey, 1.0, host)
    depth = design.detection_depth(survey, BALL, noise, snr=1, host=host)
    assert depth == pytest.approx(1, abs=1e-4)
    table = design.compare({"tone": TONE}, BALL, noise, snr=1, host=host)
    assert_allclose(table.loc["tone", "host"], 1, rtol=0.01)


def test_a_thin_layer_in_which_the_signal_is_stronger_is_found():
    """H is four times as strong in the gap; around it the ball is lost at 1.3 m."""
    rock = ed.Medium(mu_r=4)
    host = ed.Layers([0, -1.4, -1.42], [AIR, rock, AIR, rock])
    noise = peak(ONE, 1.3, host)
    with pytest.warns(ed.ValidityWarning, match="lies in two layers"):
        depth = design.detection_depth(ONE, BALL, noise, snr=1, host=host)
    assert depth == 1.42
    assert peak(ONE, 1.42, host) > noise > peak(ONE, 1.4201, host)


def test_a_limit_at_a_jump_is_the_interface_and_is_doubted():
    host = ed.Layers([-0.83], [AIR, ed.Medium(mu_r=5)])
    noise = 1.1 * peak(ONE, 0.8301, host)
    assert peak(ONE, 0.83, host) > 5 * noise
    with pytest.warns(ed.ValidityWarning, match="lies in two layers"):
        assert design.detection_depth(ONE, BALL, noise, snr=1, host=host) == 0.83
    with pytest.warns(ed.ValidityWarning, match="At a depth of 0.83 m.*two layers"):
        table = design.compare({"point": POINT}, BALL, noise, snr=1, host=host)
    assert_allclose(table, 0.83, atol=1e-6)


@pytest.mark.parametrize("depth", [0.1, 0.3, 0.7, 0.83])
def test_a_target_on_an_interface_is_in_the_layer_above(depth):
    host = ed.Layers([-depth], [AIR, ed.Medium(mu_r=5)])
    swept = np.abs(DepthSweep(ONE, BALL, host).data(depth)).max()
    assert swept == pytest.approx(peak(ONE, depth, host), rel=1e-6)


def test_curves_warn_once_of_their_own_depths():
    host = ed.Layers([-0.5], [AIR, ed.Medium(mu_r=2)])
    design.depth_curves(POINT, BALL, [0.2, 0.8], host=host)
    with pytest.warns(ed.ValidityWarning) as caught:
        design.depth_curves(POINT, BALL, [0.2, 0.48, 0.51, 0.8], host=host)
    (warning,) = caught
    assert str(warning.message).startswith("At a depth of 0.48 m")


@pytest.mark.filterwarnings("ignore:A noise of .* hides the item")
def test_curves_keep_the_channel_that_is_strongest_in_each_layer():
    """The ball's in-phase response at 100 Hz is strongest only in the thin layer."""
    two = dataclasses.replace(TONE, frequencies=[1e2, 1e5])
    rock = ed.Medium(mu_r=100)
    host = ed.Layers([0, -0.6, -1.0], [AIR, rock, AIR, rock])
    depths, noise = [0.3, 0.8, 1.3, 1.4, 1.5], np.array([1e-3, 1])
    curves = design.depth_curves(two, BALL, depths, noise, host=host)
    singles = [
        design.depth_curves(
            dataclasses.replace(two, frequencies=[each]), BALL, depths, floor, host=host
        ).best
        for each, floor in zip(two.frequencies, noise, strict=True)
    ]
    assert np.argmax(singles, axis=0).tolist() == [1, 0, 1, 1, 1]
    assert_allclose(curves.best, np.max(singles, axis=0), rtol=1e-6)


@pytest.mark.parametrize("instrument", [POINT, TONE], ids=["time", "frequency"])
def test_orientations_share_one_set_of_fields(instrument, monkeypatch):
    places = np.array([[0.3, 0.2], [-0.1, 0.5]])
    sweep = OrientationSweep(instrument, BRICK, 1.0, places, MARINE)
    plain = [
        simulation(
            instrument.survey(places),
            dataclasses.replace(each, location=(0, 0, -0.6)),
            MARINE,
        ).dpred()
        for each in sweep._spanning
    ]
    calls, original = [], Fields._scatterers
    monkeypatch.setattr(
        Fields, "_scatterers", lambda self: calls.append(1) or original(self)
    )
    assert_allclose(sweep.basis(0.6).reshape(11, -1), plain, rtol=1e-8)
    assert len(calls) == 1


def test_a_sweep_passes_through_a_wire():
    buried = dataclasses.replace(POINT, height=-0.5)
    curves = design.depth_curves(buried, ROD, [0.3, 0.5, 1.0], host=MARINE)
    assert curves.worst[1] > 1e50 > curves.best[2]


@pytest.mark.slow
def test_equal_layers_are_a_whole_space():
    layers = ed.Layers([1, -0.4], [SEA] * 3)
    noise = peak(ONE, 0.6, SEA) / 20
    hosts = {"layers": layers, "whole": SEA}
    table = design.compare({"point": POINT}, ROD, noise, hosts=hosts, line_spacing=0.5)
    assert_allclose(table.iloc[0], table.iloc[1], rtol=0.01)
    first, second = (
        design.Coverage(POINT, ROD, 0.1, noise, host=h) for h in hosts.values()
    )
    assert 0.1 < first.probability(1.5) == second.probability(1.5) < 0.9
    assert first.highest_sensor(0.3) == second.highest_sensor(0.3) > 0


def test_a_higher_sensor_leaves_the_item_in_its_layer():
    """Were the ball lowered instead, it would sink into rock that hides it."""
    host = ed.Layers([-0.7], [AIR, ed.Medium(mu_r=20)])

    def beside(height):
        survey = dataclasses.replace(POINT, height=height).survey([[0.2, 0]])
        return peak(survey, 0.4, host)

    coverage = design.Coverage(POINT, BALL, 0.4, beside(0.9), snr=1, host=host)
    assert coverage.highest_sensor(0.4, 1, sample_spacing=0.01) == pytest.approx(
        0.9, rel=0.02
    )


@pytest.mark.parametrize(("limit", "expected"), [(1.0, 0.8), (1.5, 1.5)])
def test_a_rising_coil_passes_over_the_heights_at_which_it_would_cross(limit, expected):
    upright = {"a": ed.CircularCoil((0, 0, 0), 0.2, orientation="y")}
    instrument = ed.Instrument("upright", upright, DIPOLE, height=0.5, times=[1e-4])
    host = ed.Layers([1.0], [AIR, ed.Medium(1e-6)])
    line = np.outer(np.linspace(-1, 1, 101), [0, 1])
    noise = peak(dataclasses.replace(instrument, height=limit).survey(line), 0.5, None)
    coverage = design.Coverage(instrument, BALL, 0.5, noise, snr=1, host=host)
    highest = coverage.highest_sensor(0.05, sample_spacing=0.01)
    assert highest == pytest.approx(expected, rel=0.02)
    assert not 0.8 < highest < 1.2


def test_a_rising_core_is_not_left_in_two_layers():
    rod = {"a": ed.CoredCoil((0, 0, 0), 0.4, 0.02, 100)}
    instrument = ed.Instrument("rod", DIPOLE, rod, height=0.5, times=[1e-4])
    host = ed.Layers([1.0], [AIR, ed.Medium(mu_r=1.01)])
    layout = (
        DepthSweep(instrument.survey([[0, 0]]), BALL, host).simulation.fields().layout
    )
    assert_allclose(_barred_rises(layout, host), [[0.3, 0.7]], atol=0.005)


def test_mistaken_hosts():
    with pytest.raises(ValueError, match="either host or hosts"):
        design.compare({"a": POINT}, BALL, 1.0, host=SEA, hosts={"sea": SEA})
    with pytest.raises(TypeError, match=r"hosts\['sea'\] must be a Medium"):
        design.compare({"a": POINT}, BALL, 1.0, hosts={"sea": 3.3})
    with pytest.raises(TypeError, match="host must be a Medium"):
        design.cramer_rao(ONE, BALL, 1.0, host=3.3)
    with pytest.warns(ed.ValidityWarning, match="count the host's elevations from"):
        DepthSweep(POINT.survey([[0, 0, -9]]), BALL, MARINE)


def least_errors(jacobian, probes):
    """Those of the location, and of linear functions of the other parameters."""
    norms = np.linalg.norm(jacobian, axis=0)
    inverse = np.linalg.pinv(jacobian / norms) / norms[:, None]
    return np.linalg.norm(inverse[:3], axis=1), np.linalg.norm(
        probes @ inverse[3:], axis=-1
    )


@pytest.mark.parametrize(
    ("channels", "host"),
    [
        ({"frequencies": [1e3, 1e5]}, MARINE),
        ({"frequencies": [1e3, 1e5]}, ed.Medium(30)),
        ({"times": [3e-5, 1e-4]}, ed.Layers([0], [AIR, ed.Medium(mu_r=3)])),
        ({"times": [3e-5, 1e-4]}, ed.Medium(mu_r=2)),
    ],
)
def test_bounds_are_those_of_the_whole_jacobian(channels, host):
    survey = array(**channels)
    plain = simulation(survey, TILTED, host)
    tensors = plain.channel_tensors(TILTED)
    free = simulation(survey, ed.TensorTarget(TILTED.location, tensors), host)
    noise = np.hypot(np.abs(plain.dpred()).max() / 1e6, 1e-3 * plain.dpred())
    with warnings.catch_warnings(action="ignore", category=ed.ValidityWarning):
        start = free.starting_model
        jacobian = free.getJ(start) / noise[:, None]
        steps = [free.targets_from(start + each)[0] for each in np.eye(len(start))[3:]]
        bounds = design.cramer_rao(survey, TILTED, noise, host=host)
    changes = np.array([each.tensors for each in steps]) - tensors
    probes = np.einsum("kcij,ai,aj->cak", changes, bounds.axes.T, bounds.axes.T)
    of_location, of_curves = least_errors(jacobian, probes)
    assert_allclose(bounds.location_errors, of_location, rtol=1e-4)
    assert_allclose(bounds.polarizability_errors, of_curves, rtol=1e-4)
    assert_allclose(bounds.tensors, tensors, rtol=1e-4)
    assert_allclose(bounds.location, TILTED.location)


@pytest.mark.parametrize("name", ["em61", "gem2"])
def test_bounds_in_a_faint_host_are_those_of_the_fitter_in_air(name):
    lines = ed.instruments.parallel_lines((-1.1, 1.1), (-1.3, 1.3), 0.7, 0.2)
    survey = ed.Instrument.load(name).survey(lines.positions)
    noise = np.abs(simulation(survey, TILTED, None).dpred()).max() / 1000
    in_air = design.cramer_rao(survey, TILTED, noise)
    faint = design.cramer_rao(survey, TILTED, noise, host=ed.Medium(1e-9))
    assert_allclose(faint.location_errors, in_air.location_errors, rtol=0.02)
    assert_allclose(
        faint.polarizability_errors[0], in_air.polarizability_errors[0], rtol=0.02
    )
    assert faint.flags == in_air.flags


@pytest.mark.filterwarnings("ignore:A noise of 1e-18 V is implausibly small")
@pytest.mark.parametrize("noise", [1e-10, 1e-13, 1e-18])
def test_one_sounding_of_one_coil_leaves_all_open_at_any_noise(noise):
    gates = np.geomspace(1e-4, 2e-4, 30)
    survey = dataclasses.replace(POINT, times=gates).survey([[0, 0]])
    bounds = design.cramer_rao(survey, TILTED, noise, host=SEA)
    in_air = design.cramer_rao(survey, TILTED, 1e-10)
    assert_allclose(bounds.location_errors, in_air.location_errors)
    assert (bounds.polarizability_errors > abs(bounds.polarizabilities)).all()


def test_a_target_that_the_host_hides_altogether_is_refused():
    deep = dataclasses.replace(TILTED, location=(0, 0, -2e3), size=1e-4)
    with pytest.raises(ValueError, match="where the survey's coils have a field"):
        design.cramer_rao(array(frequencies=[1e5]), deep, 1e-9, host=SEA)


def test_a_frequency_that_the_host_damps_to_nothing_adds_nothing():
    host, target = ed.Medium(1e3), dataclasses.replace(TILTED, size=1e-7)
    low, both = array(frequencies=[10]), array(frequencies=[10, 1e10])
    noise = np.abs(simulation(low, target, host).dpred()).max() / 1e4
    assert_allclose(
        design.cramer_rao(both, target, noise, host=host).location_errors,
        design.cramer_rao(low, target, noise, host=host).location_errors,
    )


def mixing_model(survey, location, host):
    """Data and channels' tensors of six tensors for each gate, each with its own decay."""
    directions = [(90, 0), (0, 0), (0, 90), (45, 0), (90, 45), (0, 45)]
    rods = [
        ed.OrientedTarget(
            location,
            [ed.Relaxations([1e-4], [time]), ed.Relaxations([1e-30], [time])],
            azimuth=azimuth,
            dip=dip,
        )
        for time in survey.instrument.times
        for azimuth, dip in directions
    ]
    simulations = [simulation(survey, each, host) for each in rods]
    tensors = [simulations[0].channel_tensors(each) for each in rods]
    return np.transpose([each.dpred() for each in simulations]), np.array(tensors)


def test_bounds_in_time_are_near_those_of_a_model_that_mixes_the_gates():
    instrument = dataclasses.replace(
        ed.Instrument.load("temtads_2x2"),
        times=[1.2e-4, 4e-4, 1.2e-3, 4e-3],
        gate_widths=None,
    )
    survey = instrument.survey(1.2 * np.array(GRID))
    pipe = ed.shapes.starter_shapes()["pipe_medium"]
    target = ed.OrientedTarget((0.1, 0.2, -0.5), pipe, azimuth=40, dip=30)
    plain = simulation(survey, target, SEA, free="location")
    noise = np.abs(plain.dpred()).max() / 1e7
    bounds = design.cramer_rao(survey, target, noise, host=SEA)
    columns, tensors = mixing_model(survey, target.location, SEA)
    probes = np.einsum("kcij,ai,aj->cak", tensors, bounds.axes.T, bounds.axes.T)
    jacobian = np.hstack([plain.getJ(np.zeros(3)), columns]) / noise
    of_location, of_curves = least_errors(jacobian, probes)
    assert_allclose(bounds.location_errors, of_location, rtol=0.02)
    assert_allclose(bounds.polarizability_errors, of_curves, rtol=0.03)


def test_much_mixing_of_the_gates_is_pointed_out():
    survey, target = array(times=[3e-6, 1e-5]), dataclasses.replace(TILTED, size=0.01)
    noise = np.abs(simulation(survey, target, SEA).dpred()).max() / 1e4
    with pytest.warns(ed.ValidityWarning, match="only a rough guide"):
        design.cramer_rao(survey, target, noise, host=SEA)
    with pytest.warns(ed.ValidityWarning, match="only a rough guide") as caught:
        design.classification_depth(survey, target, noise, host=SEA)
    assert len(caught) == 1


@pytest.mark.slow
def test_bounds_against_the_scatter_of_fits_in_layers():
    survey = array(frequencies=[3e4])
    tensors = simulation(survey, TILTED, MARINE).channel_tensors(TILTED)
    free = simulation(survey, ed.TensorTarget(TILTED.location, tensors), MARINE)
    clean = free.dpred()
    noise = np.abs(clean).max() / 300
    fits = [
        least_squares(
            lambda m, data=data: (free.dpred(m) - data) / noise,
            free.starting_model,
            lambda m: free.getJ(m) / noise,
            ftol=1e-4,
        ).x[:3]
        for data in np.random.default_rng(0).normal(clean, noise, (200, len(clean)))
    ]
    bounds = design.cramer_rao(survey, TILTED, noise, host=MARINE)
    print("scatter over bound", np.std(fits, axis=0) / bounds.location_errors)
    assert_allclose(np.std(fits, axis=0), bounds.location_errors, rtol=0.15)


def test_classification_in_layers_ends_where_the_bounds_say():
    survey = array(frequencies=[3e4])
    noise = np.abs(simulation(survey, TILTED, MARINE).dpred()).max() / 300

    def excess(depth):
        target = dataclasses.replace(TILTED, location=(0.1, 0.2, -depth))
        bounds = design.cramer_rao(survey, target, noise, host=MARINE)
        return (bounds.polarizability_errors / abs(bounds.polarizabilities)).max() - 0.1

    depth = design.classification_depth(survey, TILTED, noise, host=MARINE)
    assert depth == pytest.approx(brentq(excess, 0.5, 1.5, xtol=1e-4), abs=1e-3)
    assert abs(depth - design.classification_depth(survey, TILTED, noise)) > 0.002


def test_a_doubtful_depth_of_classification_is_pointed_out():
    survey = array(times=[1e-4])
    noise = peak(survey, 0.5, None) / 300
    reach = design.classification_depth(survey, BALL, noise)
    host = ed.Layers([-reach], [AIR, ed.Medium(mu_r=1.001)])
    with pytest.warns(ed.ValidityWarning, match="lies in two layers"):
        design.classification_depth(survey, BALL, noise, host=host)
