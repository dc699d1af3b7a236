"""Layered hosts against empymod, and against Sommerfeld's integrals where it cannot go."""

from functools import cache, partial
from itertools import product

import empymod
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import emdipole as ed
from emdipole import frequency_domain as fd
from emdipole import time_domain as td
from emdipole.transforms import TimeOperator
from tests.helpers import SQUARE, STEEL, VOLUME, assert_close
from tests.oracles import layered, precise

IN_FREQUENCY, IN_TIME = 1e-5, 1e-4
AIR = ed.Medium()
HOSTS = {
    "soil": ed.Layers([0], [AIR, ed.Medium(0.1)]),
    "viscous": ed.Layers(
        [0], [AIR, ed.Medium(0.01, 1.05, dchi=0.02, tau1=1e-8, tau2=1.0)]
    ),
    "sea": ed.Layers([0, -3], [AIR, ed.Medium(3.3), ed.Medium(0.8, 1.02)]),
    "five": ed.Layers(
        [0, -0.4, -0.45, -3],
        [
            AIR,
            ed.Medium(0.02, 1.01, dchi=5e-3),
            ed.Medium(20),
            ed.Medium(1e-3, 1.5),
            ed.Medium(0.5),
        ],
    ),
    "dielectric": ed.Layers(
        [0, -3], [ed.Medium(eps_r=1), ed.Medium(3e-3, 1, 9), ed.Medium(0.02, 1.02, 25)]
    ),
}
# Elevations of a receiver and of a source in each layer
LEVELS = {
    "soil": [(0.3, 0.6), (-1.2, -0.7)],
    "viscous": [(0.3, 0.6), (-1.2, -0.7)],
    "sea": [(0.3, 0.6), (-1.2, -2.4), (-3.9, -3.3)],
    "five": [(0.3, 0.6), (-0.1, -0.3), (-0.41, -0.43), (-1.2, -2.4), (-3.9, -3.3)],
    "dielectric": [(0.3, 0.6), (-1.2, -2.4), (-3.9, -3.3)],
}
THREE = ["soil", "viscous", "sea"]
# The elevation of the ground under the coils
FLOOR = {"soil": 0.0, "viscous": 0.0, "sea": -3.0}
FREQUENCIES = np.array([10.0, 1e3, 3e4, 3e5])
RADIO = np.array([1e4, 1e6, 5e6, 2e7])
S = 2j * np.pi * FREQUENCIES
TIMES = np.geomspace(1e-6, 1e-2, 17)
RAMP = td.sources.RampOffWaveform(-2e-5, 0)
TILT = Rotation.from_euler("xyz", [14, -9, 30], degrees=True).as_matrix()
KINDS = {"H": "PointMagneticField", "E": "PointElectricField"}
TEMTADS = ed.Instrument.load("temtads_2x2")


def pairs(name):
    """Receiver and source in every combination of layers."""
    for (z, _), (_, z_source) in product(LEVELS[name], repeat=2):
        yield np.array([1.1, 0.7, z]), np.array([0.2, -0.1, z_source])


def in_frequency(host, receivers, coils, frequencies=FREQUENCIES, targets=()):
    """Return data as (frequency, receiver, coil); with targets, their share."""
    sources = [fd.sources.Loop(receivers, c, f) for f in frequencies for c in coils]
    part = "targets" if targets else "total"
    data = fd.Simulation(fd.Survey(sources), targets, host=host, part=part).dpred()
    return data.view(complex).reshape(len(frequencies), len(coils), -1).swapaxes(1, 2)


def in_time(host, receivers, coils, targets=(), waveform=None):
    """Return data as (time, receiver, coil); with targets, their share."""
    sources = [td.sources.Loop(receivers, coil, waveform=waveform) for coil in coils]
    part = "targets" if targets else "total"
    data = td.Simulation(td.Survey(sources), targets, host=host, part=part).dpred()
    return data.reshape(len(coils), len(receivers), -1).T


def dipoles(place):
    return [ed.DipoleCoil(place, orientation=axis) for axis in "xyz"]


def tensor(host, kind, place, source, frequencies=FREQUENCIES, targets=()):
    receivers = [getattr(fd.receivers, kind)(place, axis, "both") for axis in "xyz"]
    return in_frequency(host, receivers, dipoles(source), frequencies, targets)


def tensor_in_time(host, kind, place, source, targets=()):
    receivers = [getattr(td.receivers, kind)(place, TIMES, axis) for axis in "xyz"]
    return in_time(host, receivers, dipoles(source), targets)


def assert_spectra(actual, expected, tolerance=IN_FREQUENCY):
    """Compare each frequency against its own largest value."""
    assert_close(actual, expected, tolerance, axis=tuple(range(1, expected.ndim)))


def assert_decays(actual, expected):
    """Compare each time against its own largest value, down to 1e-3 of the peak."""
    size = np.abs(expected).reshape(len(expected), -1).max(axis=1)
    seen = size >= 1e-3 * size.max()
    assert seen.sum() >= 4
    assert_spectra(actual[seen], expected[seen], IN_TIME)


def step_off(spectrum):
    """Return the step-off at TIMES of a function of s, by empymod's own transform."""
    time, frequencies, *method, _ = empymod.utils.check_time(
        TIMES, -1, "dlf", {"dlf": "key_241_2009"}, 0, True
    )
    values = spectrum(2j * np.pi * frequencies)
    flat = values.reshape(len(values), -1)
    decay, _ = empymod.model.tem(flat, flat[0], frequencies, time, -1, *method)
    return decay.reshape(-1, *values.shape[1:])


def after(waveform, spectrum, derivative=False):
    """Return the response at TIMES of a function of s that has s on its first axis."""
    s, record = layered.transient(TimeOperator(TIMES, waveform, derivative=derivative))
    return record(spectrum(s).T).T


class TestOracles:
    @pytest.mark.slow
    @pytest.mark.parametrize("name", [*THREE, "five"])
    def test_sommerfelds_integrals_agree_with_empymod(self, name):
        for ends in pairs(name):
            fields = layered.sommerfeld(HOSTS[name], S[1:3], *ends)
            for kind, field in zip("HE", fields, strict=True):
                peer = layered.green(HOSTS[name], S[1:3], *ends, kind + "H")
                assert_spectra(field, peer, 3e-6)

    @pytest.mark.slow
    def test_a_sheet_of_dipoles_agrees_with_empymods_wires(self, monkeypatch):
        # By default empymod rounds a wire's points to a millimetre.
        monkeypatch.setattr(empymod.utils, "_min_off", 1e-10)
        corners = SQUARE @ TILT.T + [0, 0, -2.4]
        place, host = np.array([0.7, 0.4, -3.6]), HOSTS["sea"]
        starts, ends = corners * layered.TURN, np.roll(corners, -1, 0) * layered.TURN
        wires = empymod.bipole(
            list(np.stack([starts.T, ends.T], axis=1).reshape(6, -1)),
            [*place * layered.TURN, 0, -90],
            [0, 3],
            [1e8, 1 / 3.3, 1 / 0.8],
            FREQUENCIES,
            epermH=[0, 0, 0],
            mpermH=[1, 1, 1.02],
            mrec=True,
            srcpts=9,
            htarg={"dlf": "key_401_2009"},
            strength=1,
            verb=0,
        )
        sheet = layered.sheet(ed.PolygonCoil(corners), 8)
        ours = layered.coupling(host, S, layered.axes_at(place), sheet)[2]
        assert_spectra(ours, np.asarray(wires).sum(axis=1), 3e-6)

    def test_mies_dipoles_have_the_limits_of_a_small_sphere(self):
        s, host = S[:1], HOSTS["sea"]
        for surface, share in ("bare", 3), ("insulated", -1.5):
            ball = ed.Sphere((0, 0, -1), **STEEL, channelling=surface)
            magnetic, electric = layered.sphere_moments(host, s, ball)
            assert_close(magnetic[0], VOLUME * precise.wait(10, **STEEL), 1e-5)
            assert_close(electric[0], share * VOLUME * 3.3, 1e-4)


class TestDipoles:
    @pytest.mark.slow
    @pytest.mark.parametrize("kind", "HE")
    @pytest.mark.parametrize("name", [*THREE, "five"])
    def test_every_pair_of_layers_in_frequency(self, name, kind):
        for ends in pairs(name):
            expected = layered.green(HOSTS[name], S, *ends, kind + "H")
            assert_spectra(tensor(HOSTS[name], KINDS[kind], *ends), expected)

    @pytest.mark.slow
    @pytest.mark.parametrize("kind", "HE")
    @pytest.mark.parametrize("name", THREE)
    def test_every_pair_of_layers_in_time(self, name, kind):
        host = HOSTS[name]
        for ends in pairs(name):
            # The direct field in air ends with the current.
            direct = min(end[2] for end in ends) < 0
            # empymod's cosine filter misses E, which is an impulse at first, by 4e-3.
            transform = step_off if kind == "H" else partial(after, None)
            expected = transform(
                lambda s, ends=ends, direct=direct: layered.green(
                    host, s, *ends, kind + "H", direct
                )
            )
            assert_decays(tensor_in_time(host, KINDS[kind], *ends), expected)

    @pytest.mark.slow
    @pytest.mark.parametrize("name", [*THREE, "five"])
    @pytest.mark.parametrize(("offset", "height"), [(0.3, 0.05), (1.66, 1), (6, 0.1)])
    def test_the_grounds_response_in_phase_and_in_quadrature(
        self, name, offset, height
    ):
        ends = np.array([[0.8 * offset, 0.6 * offset, height], [0, 0, height]])
        ours = tensor(HOSTS[name], "PointMagneticFieldSecondary", *ends)
        expected = layered.green(HOSTS[name], S, *ends, direct=False)
        assert_spectra(ours.real, expected.real)
        assert_spectra(ours.imag, expected.imag)

    @pytest.mark.parametrize("name", THREE)
    def test_the_grounds_response_many_skin_depths_away(self, name):
        ends = np.array([[32, 24, 0.1], [0, 0, 0.1]])
        ours = tensor(HOSTS[name], "PointMagneticFieldSecondary", *ends)
        expected, _ = layered.sommerfeld(HOSTS[name], S, *ends, direct=False)
        assert_spectra(ours.real, expected.real)
        assert_spectra(ours.imag, expected.imag)

    @pytest.mark.slow
    def test_a_secondary_receiver_in_the_sea_lacks_only_the_static_field(self):
        place, source = np.array([[1.1, 0.7, -2.7], [0.2, -0.1, -2.5]])
        static = np.transpose([c.magnetic_field(place)[0] for c in dipoles(source)])
        expected = layered.green(HOSTS["sea"], S, place, source) - static
        ours = tensor(HOSTS["sea"], "PointMagneticFieldSecondary", place, source)
        assert_spectra(ours.real, expected.real)
        assert_spectra(ours.imag, expected.imag)

    @pytest.mark.parametrize("name", THREE)
    @pytest.mark.parametrize("offset", [0, 1e-4])
    def test_one_above_the_other(self, name, offset):
        for place, source in pairs(name):
            place[:2] = source[:2] + offset
            fields = layered.sommerfeld(HOSTS[name], S[1:3], place, source)
            for kind, expected in zip(KINDS.values(), fields, strict=True):
                ours = tensor(HOSTS[name], kind, place, source, FREQUENCIES[1:3])
                assert_spectra(ours, expected)

    @pytest.mark.parametrize("name", THREE)
    def test_the_grounds_response_at_the_source_itself(self, name):
        place = np.array([0.2, -0.1, 0.3])
        expected, _ = layered.sommerfeld(HOSTS[name], S, place, place, direct=False)
        ours = tensor(HOSTS[name], "PointMagneticFieldSecondary", place, place)
        assert_spectra(ours.real, expected.real)
        assert_spectra(ours.imag, expected.imag)

    @pytest.mark.slow
    @pytest.mark.parametrize("name", THREE)
    def test_one_above_the_other_in_time(self, name):
        host = HOSTS[name]
        for place, source in pairs(name):
            place[:2] = source[:2]
            spectrum = partial(layered.integrated, host, receiver=place, source=source)
            expected = after(None, spectrum)
            assert_decays(tensor_in_time(host, KINDS["H"], place, source), expected)

    @pytest.mark.parametrize(
        ("name", "level"), [("soil", 0), ("viscous", 0), ("sea", 0), ("sea", -3)]
    )
    def test_on_an_interface_and_a_millimetre_to_either_side(self, name, level):
        for rise, source_rise in product([1e-3, 0, -1e-3], [0.4, 1e-3, 0, -1e-3]):
            ends = [1.1, 0.7, level + rise], [0.2, -0.1, level + source_rise]
            fields = layered.sommerfeld(HOSTS[name], S[1:3], *ends)
            for kind, expected in zip(KINDS.values(), fields, strict=True):
                ours = tensor(HOSTS[name], kind, *ends, FREQUENCIES[1:3])
                assert_spectra(ours, expected)

    @pytest.mark.slow
    def test_displacement_currents_in_every_pair_of_layers(self):
        host, s = HOSTS["dielectric"], 2j * np.pi * RADIO
        for place, source in pairs("dielectric"):
            h, e = (tensor(host, kind, place, source, RADIO) for kind in KINDS.values())
            own_h, own_e = layered.sommerfeld(host, s, place, source)
            assert_spectra(h, own_h)
            assert_spectra(e, own_e)
            # At the air's branch point empymod's filters err by 1e-3, so use its kernel.
            assert_spectra(h[:3], layered.integrated(host, s[:3], place, source))


def loop(shape, centre, turn=TILT):
    if shape == "circle":
        return ed.CircularCoil(centre, 0.3, orientation=turn[:, 2], n_turns=3)
    corners = [[-3, -2, 0], [3, -3, 0], [4, 1, 0], [0, 3, 0], [-3, 2, 0]]
    return ed.PolygonCoil(0.08 * np.array(corners) @ turn.T + centre, n_turns=2)


@pytest.mark.slow
@pytest.mark.parametrize("name", THREE)
@pytest.mark.parametrize("shape", ["polygon", "circle"])
class TestTiltedLoops:
    def test_fields_in_every_layer(self, name, shape):
        host, coil = HOSTS[name], loop(shape, [0, 0, FLOOR[name] + 0.4])
        for z, _ in LEVELS[name]:
            place = np.array([0.7, 0.4, z + 0.9 * (z > 0)])
            receivers = [
                getattr(fd.receivers, kind)(place, axis, "both")
                for kind in KINDS.values()
                for axis in "xyz"
            ]
            ours = in_frequency(host, receivers, [coil])[..., 0]
            h = layered.coupling(
                host, S, layered.axes_at(place), layered.sheet(coil, 8)
            )
            assert_spectra(ours[:, :3], h.T)
            e = sum(
                layered.green(host, S, place, at, "EH") @ moment
                for at, moment in zip(*layered.sheet(coil, 4), strict=True)
            )
            assert_spectra(ours[:, 3:], e)

    @pytest.mark.parametrize("rise", [0.5, -0.6], ids=["beside", "buried"])
    def test_voltage_in_another_loop(self, name, shape, rise):
        host, coil = HOSTS[name], loop(shape, [0, 0, FLOOR[name] + 0.4])
        other = {"polygon": "circle", "circle": "polygon"}[shape]
        pickup = loop(other, [0.9, 0.5, FLOOR[name] + rise], TILT.T)

        def flux(s, static=False):
            return layered.mutual_inductance(host, s, pickup, coil, static)

        ours = in_frequency(host, [fd.receivers.Voltage(pickup, "both")], [coil])
        expected = -S * flux(S, static=True)
        assert_spectra(ours.ravel(), expected)
        assert_close(ours.ravel().real, expected.real, IN_FREQUENCY)
        ours = in_time(host, [td.receivers.Voltage(pickup, TIMES)], [coil], (), RAMP)
        assert_decays(ours.ravel(), -after(RAMP, flux, derivative=True))

    def test_a_loops_own_voltage_in_time(self, name, shape):
        host, coil = HOSTS[name], loop(shape, [0, 0, FLOOR[name] + 0.4])
        ours = in_time(host, [td.receivers.Voltage(coil, TIMES)], [coil])
        expected = -after(
            None,
            lambda s: layered.mutual_inductance(host, s, coil, coil, static=False),
            derivative=True,
        )
        assert_decays(ours.ravel(), expected)


def track(name, n):
    """Positions and angles of n soundings, of which the first three never change."""
    poses = np.random.default_rng(7).uniform(-1, 1, (n, 6))
    poses[:3, :2] *= 0.4
    poses[0, 2:] = -1, 0.3, 1, -1
    positions = poses[:, :3] * [2, 2, 0.15] + [0, 0, FLOOR[name] + 0.2]
    angles = (poses[:, 3:] * [180, 8, 10]).T
    return positions, dict(zip(["heading", "pitch", "roll"], angles, strict=True))


def soundings(name, n, targets=()):
    """Return TEMTADS's volts, as (sounding, transmitter, receiver, gate)."""
    positions, angles = track(name, n)
    part = "targets" if targets else "total"
    survey = TEMTADS.survey(positions, **angles)
    data = td.Simulation(survey, targets, host=HOSTS[name], part=part).dpred()
    return data.reshape(n, 4, 12, -1)


@cache
def ground_at(name, i):
    positions, angles = track(name, 3)
    angles = {key: values[i] for key, values in angles.items()}
    return layered.ground_under_instrument(TEMTADS, HOSTS[name], positions[i], **angles)


@pytest.mark.slow
@pytest.mark.parametrize("name", THREE)
@pytest.mark.parametrize("n", [3, 2000])
class TestAnInstrumentThatRisesAndTilts:
    def test_the_hosts_response(self, name, n):
        for i, ours in enumerate(soundings(name, n)[:3]):
            assert_decays(ours.T, ground_at(name, i).T)

    def test_a_buried_balls_share(self, name, n):
        ball = ed.Sphere((0.1, -0.2, FLOOR[name] - 0.5), **STEEL)
        positions, angles = track(name, n)
        some = np.r_[0:3, 3:n:50]
        expected = layered.ball_under_instrument(
            TEMTADS,
            HOSTS[name],
            ball,
            positions[some],
            **{key: values[some] for key, values in angles.items()},
            orders=(6, 4),
            tolerance=1e-6,
        )
        for ours, theirs in zip(
            soundings(name, n, [ball])[some], expected, strict=True
        ):
            assert_decays(ours.T, theirs.T)


@pytest.mark.slow
@pytest.mark.parametrize("name", THREE)
@pytest.mark.parametrize("n", [3, 2000])
def test_a_buried_ball_under_an_instrument_in_frequency(name, n):
    host, ball = HOSTS[name], ed.Sphere((0.1, -0.2, FLOOR[name] - 0.5), **STEEL)
    instrument = ed.Instrument(
        "array",
        TEMTADS.transmitters,
        TEMTADS.receivers,
        height=0.2,
        frequencies=FREQUENCIES,
    )
    positions, angles = track(name, n)
    survey = instrument.survey(positions, **angles)
    ours = fd.Simulation(survey, [ball], host=host, part="targets").dpred()
    ours = ours.view(complex).reshape(n, 4, len(S), 12).swapaxes(2, 3)
    flux = layered.ball_inductances(
        instrument, host, S, ball, positions, **angles, orders=(6, 4), tolerance=1e-6
    )
    assert_close(ours, -S * np.concatenate(list(flux)), IN_FREQUENCY, axis=(1, 2))


def scattered(host, s, kind, ends, centre, magnetic, electric=None):
    """Return the field of the dipoles that a magnetic dipole induces at `centre`."""
    place, source = ends
    field = layered.green(host, s, place, centre, kind + "H") @ (
        magnetic @ layered.green(host, s, centre, source)
    )
    if electric is not None:
        field += layered.green(host, s, place, centre, kind + "E") @ (
            electric @ layered.green(host, s, centre, source, "EH")
        )
    return field


def scattered_by_ball(host, s, kind, ends, ball):
    moments = layered.sphere_moments(host, s, ball)
    tensors = [np.multiply.outer(each, np.eye(3)) for each in moments]
    tensors = tensors if ball.channelling else tensors[:1]
    return scattered(host, s, kind, ends, ball.location, *tensors)


# The host, and the elevations of receiver, source and target
SCENES = [
    ("soil", 0.3, 0.2, -0.6),
    ("soil", -1.2, -0.2, -0.6),
    ("soil", 0.3, 0.2, 0.9),
    ("viscous", 0.3, 0.2, -0.6),
    ("viscous", -1.2, -0.2, -0.6),
    ("sea", -2.7, -2.6, -3.6),
    ("sea", -1.7, -1.6, -2.4),
    ("sea", 0.3, -1.6, -3.6),
    ("sea", -3.4, 0.2, -0.6),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "z", "z_source", "z_target"), SCENES)
class TestATargetsShare:
    @pytest.fixture
    def scene(self, name, z, z_source, z_target):
        ends = np.array([[1.1, 0.7, z], [-0.4, -0.1, z_source]])
        return HOSTS[name], ends, np.array([0.3, -0.5, z_target])

    def test_a_given_tensor(self, scene):
        host, ends, centre = scene
        parts = np.random.default_rng(1).normal(size=(2, len(S), 3, 3))
        given = 1e-3 * (parts[0] + 1j * parts[1])
        given += given.swapaxes(1, 2)
        targets = [ed.TensorTarget(centre, given)]
        for kind, receiver in KINDS.items():
            expected = scattered(host, S, kind, ends, centre, given)
            assert_spectra(tensor(host, receiver, *ends, targets=targets), expected)

    def test_relaxations_in_time(self, scene):
        host, ends, centre = scene
        laws = [(2e-3, 1e-3), (1e-3, 1e-4), (5e-4, 2e-5)]
        axes = [ed.Relaxations([size], [tau]) for size, tau in laws]
        target = ed.OrientedTarget(centre, axes, azimuth=30, dip=20, roll=50)

        def spectrum(s):
            own = np.array([-size * s * tau / (1 + s * tau) for size, tau in laws])
            given = np.einsum("as,ai,aj->sij", own, *[target.directions] * 2)
            return scattered(host, s, "H", ends, centre, given)

        ours = tensor_in_time(host, KINDS["H"], *ends, [target])
        assert_decays(ours, after(None, spectrum))

    @pytest.mark.parametrize("surface", [None, "bare", "insulated"])
    def test_a_ball_in_frequency(self, scene, surface):
        host, ends, centre = scene
        ball = ed.Sphere(centre, **STEEL, channelling=surface)
        for kind, receiver in KINDS.items():
            expected = scattered_by_ball(host, S, kind, ends, ball)
            assert_spectra(tensor(host, receiver, *ends, targets=[ball]), expected)

    def test_a_channelling_ball_in_time(self, scene):
        host, ends, centre = scene
        ball = ed.Sphere(centre, **STEEL, channelling="bare")
        for kind, receiver in KINDS.items():
            expected = after(
                None, lambda s, kind=kind: scattered_by_ball(host, s, kind, ends, ball)
            )
            assert_decays(tensor_in_time(host, receiver, *ends, [ball]), expected)

    def test_flux_density_has_the_permeability_at_the_receiver(self, scene):
        host, ends, centre = scene
        ball = ed.Sphere(centre, **STEEL)
        mu = layered.mu_at(host, S, ends[0, 2])[:, None, None]
        ours = tensor(host, "PointMagneticFluxDensity", *ends, targets=[ball])
        assert_spectra(ours, mu * scattered_by_ball(host, S, "H", ends, ball))


@pytest.mark.slow
@pytest.mark.parametrize("surface", ["bare", "insulated"])
def test_channelling_alone_between_tilted_loops(surface):
    host, centre = HOSTS["sea"], np.array([0.4, -0.6, -3.6])
    coils = loop("polygon", [0, 0, -2.5]), loop("circle", [0.9, 0.5, -2.4], TILT.T)
    receivers = [fd.receivers.Voltage(coils[1], "both")]
    ball, plain = (ed.Sphere(centre, **STEEL, channelling=c) for c in (surface, None))
    ours = np.subtract(
        *(in_frequency(host, receivers, coils[:1], targets=[b]) for b in (ball, plain))
    )
    tx, rx = (
        sum(
            layered.green(host, S, centre, at, "EE") @ moment
            for at, moment in zip(*layered.wire(coil, 8), strict=True)
        )
        for coil in coils
    )
    # By reciprocity an electric dipole p induces p·E of the receiver's unit current.
    expected = layered.sphere_moments(host, S, ball)[1] * (tx * rx).sum(axis=1)
    assert_spectra(ours.ravel(), expected)
