"""Surveys in sea water and in layers: `python -m tests.benchmarks.hosts`."""

import timeit
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context

import empymod
import numpy as np
from scipy.constants import mu_0
from scipy.interpolate import CubicSpline

import emdipole as ed
from emdipole import time_domain as td
from tests.benchmarks.sites import best_of, peak_bytes
from tests.helpers import STEEL
from tests.oracles import layered

SEA = ed.Medium(3.3)
SEABED = ed.Layers([10.0, 0.0], [ed.Medium(), SEA, ed.Medium(1.0)])
HOSTS = {"sea water": SEA, "air, sea and seabed": SEABED}
INSTRUMENT = ed.Instrument.load("temtads_2x2")
FREQUENCIES = np.geomspace(1e-2, 1e6, 81)
OPERATOR = ed.transforms.TimeOperator(
    INSTRUMENT.times, INSTRUMENT.waveform, derivative=True, transform="fft"
)


def track(n_lines, n_samples, tilt=0.0):
    """Return positions and angles of a sledge that swings 0.3 to 1.5 m over the seabed."""
    lines = ed.instruments.parallel_lines(
        (0, 0.5 * (n_lines - 1)), (0, 0.2 * (n_samples - 1)), 0.5, 0.2
    )
    travelled = 0.2 * np.arange(len(lines.positions))
    heights = 0.7 + 0.6 * np.sin(travelled / 3.1)
    angles = {
        "heading": lines.heading,
        "pitch": tilt * np.sin(travelled / 1.7),
        "roll": tilt * np.sin(travelled / 1.1),
    }
    return np.column_stack([lines.positions[:, :2], heights]), angles


def balls(positions, n_targets):
    """Return balls that are spread evenly under a track, 0.3 to 0.8 m deep."""
    places = positions[
        (2 * np.arange(n_targets) + 1) * len(positions) // (2 * n_targets)
    ]
    depths = np.random.default_rng(0).uniform(0.3, 0.8, n_targets)
    return [
        ed.Sphere((x + 0.1, y - 0.05, -depth), **STEEL)
        for (x, y, _), depth in zip(places, depths, strict=True)
    ]


def job(host, part, shape=(50, 100), n_targets=1, tilt=0.0):
    """Return a job that builds a survey and a simulation, and runs it."""
    positions, angles = track(*shape, tilt)
    targets = balls(positions, n_targets)

    def run():
        survey = INSTRUMENT.survey(positions, **angles)
        return td.Simulation(survey, targets, host=host, part=part).dpred()

    return run


def against_air():
    for part, tilt in ("targets", 0), ("total", 0), ("targets", 5), ("total", 5):
        jobs = [job(host, part, tilt=tilt) for host in (None, *HOSTS.values())]
        air, *others = best_of(jobs, 7)
        for name, seconds in zip(HOSTS, others, strict=True):
            print(
                f"5000 soundings, part={part}, tilts of {tilt}°, {name}: "
                f"{seconds * 1e3:.0f} ms, {seconds / air:.1f} times air"
            )


def assembled_from_empymod(position, ball):
    """Return a level sounding's data from `empymod.dipole`, to about 1e-4.

    By reciprocity a coil's field at the ball is the voltage that a dipole there induces
    in it. Points of equal depth share a call, with the lagged filter, and ten
    frequencies in a decade are interpolated for the time operator.
    """
    coils = [*INSTRUMENT.transmitters.values(), *INSTRUMENT.receivers.values()]
    rules = [layered.wire(coil, 4 if i < 4 else 2) for i, coil in enumerate(coils)]
    owners = np.concatenate([[i] * len(places) for i, (places, _) in enumerate(rules)])
    places, steps = (
        np.vstack(each) * layered.TURN for each in zip(*rules, strict=True)
    )
    places += np.add(position, [0, 0, INSTRUMENT.height]) * layered.TURN
    fields = np.zeros((len(coils), 3, len(FREQUENCIES)), complex)
    depths = places[:, 2].round(12)
    for depth, along, axis in product(np.unique(depths), range(3), range(3)):
        own = (depths == depth) & (np.abs(steps[:, along]) > 1e-9)
        if own.any() and (along, axis) != (2, 2):
            electric = empymod.dipole(
                list(ball.location * layered.TURN),
                [places[own, 0], places[own, 1], depth],
                [-10, 0],
                [2e14, 1 / 3.3, 1],
                FREQUENCIES,
                ab=10 * (along + 1) + axis + 4,
                epermH=[0, 0, 0],
                htarg={"pts_per_dec": -1},
                verb=0,
            )
            np.add.at(
                fields[:, axis], owners[own], steps[own, along, None] * electric.T
            )
    couplings = np.einsum("tif,rif->trf", fields[:4], fields[4:])
    wanted = np.clip(OPERATOR.frequencies, FREQUENCIES[0], FREQUENCIES[-1])
    smooth = CubicSpline(np.log(FREQUENCIES), couplings, axis=-1)(np.log(wanted))
    response = smooth * ball.polarizability(OPERATOR.frequencies)[:, 0, 0]
    response[..., 0] = response[..., 0].real
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore"
        )  # it is cut off at 1 MHz, and so not quite causal
        return -mu_0 * INSTRUMENT.current * OPERATOR(response)


def against_empymod():
    positions, _ = track(50, 100)
    (ball,) = balls(positions, 1)
    positions = positions[np.argsort(np.linalg.norm(positions - ball.location, axis=1))]
    expected = [assembled_from_empymod(positions[0], ball)]  # which compiles
    start = timeit.default_timer()
    while (seconds := timeit.default_timer() - start) < 60:
        expected.append(assembled_from_empymod(positions[len(expected)], ball))
    own = positions[1 : len(expected)]

    def ours():
        survey = INSTRUMENT.survey(own)
        return td.Simulation(survey, [ball], host=SEABED, part="targets").dpred()

    def tabulated():
        return layered.ball_under_instrument(INSTRUMENT, SEABED, ball, own)

    time, time_of_table = best_of([ours, tabulated], 5)
    error = np.abs(ours() - np.ravel(expected[1:])).max() / np.abs(expected).max()
    print(
        f"{len(own)} soundings in layers: {time * 1e3:.0f} ms, {seconds / time:.0f} times as "
        f"fast as empymod.dipole, from which they differ by {error:.0e}, and "
        f"{time_of_table / time:.0f} times as fast as a table of empymod's kernel"
    )


def scaling():
    for name, host in HOSTS.items():
        small = job(host, "total", (50, 100), 5, tilt=5)
        large = job(host, "total", (100, 500), 50, tilt=5)
        short, long = best_of([small, large], 3)
        print(
            f"{name}, ten times 5000 soundings and 5 targets: {long / short:.1f} times as long"
        )


def design():
    pipe = ed.shapes.starter_shapes()["pipe_small"]
    jobs = [
        partial(
            ed.design.compare,
            {"own": INSTRUMENT},
            pipe,
            1e-6,
            line_spacing=0.75,
            host=host,
        )
        for host in (ed.Medium(), *HOSTS.values())
    ]
    air, *others = best_of(jobs, 2)
    for name, seconds in zip(HOSTS, others, strict=True):
        print(
            f"design.compare in {name}: {seconds:.1f} s, {seconds / air:.1f} times air"
        )


def peak_growth(host):
    job(host, "total", (10, 20), tilt=5)()
    before = peak_bytes()
    size = job(host, "total", (100, 500), 50, tilt=5)().nbytes
    return (peak_bytes() - before) / size


def memory():
    for name, host in HOSTS.items():
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            ratio = pool.submit(peak_growth, host).result()
        print(f"{name}, peak memory of the larger job: {ratio:.2f} times the output")


if __name__ == "__main__":
    memory()  # first, since a child process starts at its parent's peak
    against_air()
    scaling()
    design()
    against_empymod()
