"""Surveys in sea water and in layers: `python -m tests.benchmarks.hosts`."""

import timeit
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import emdipole as ed
from emdipole import time_domain as td
from tests.benchmarks.sites import best_of, peak_bytes
from tests.helpers import STEEL

SEA = ed.Medium(3.3)
SEABED = ed.Layers([10.0, 0.0], [ed.Medium(), SEA, ed.Medium(1.0)])
HOSTS = {"sea water": SEA, "air, sea and seabed": SEABED}
INSTRUMENT = ed.Instrument.load("temtads_2x2")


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


def against_empymod():
    from tests.oracles.layered import empymod_ball_data

    positions, _ = track(50, 100)
    (ball,) = balls(positions, 1)
    nearest = np.argsort(np.linalg.norm(positions - ball.location, axis=1))

    def theirs(n):
        return empymod_ball_data(INSTRUMENT, positions[nearest[:n]], ball, SEABED)

    def ours(n):
        survey = INSTRUMENT.survey(positions[nearest[:n]])
        return td.Simulation(survey, [ball], host=SEABED, part="targets").dpred()

    theirs(1)
    n = max(int(60 / timeit.timeit(lambda: theirs(1), number=1)), 1)
    start = timeit.default_timer()
    expected = theirs(n)
    seconds = timeit.default_timer() - start
    (own,) = best_of([lambda: ours(n)], 5)
    error = np.abs(ours(n) - expected.ravel()).max() / np.abs(expected).max()
    print(
        f"{n} soundings in layers: {own * 1e3:.0f} ms, {seconds / own:.0f} times as fast "
        f"as empymod's {seconds:.0f} s, from which they differ by {error:.1e}"
    )


def scaling():
    for name, host in HOSTS.items():
        small = job(host, "total", (50, 100), 5, tilt=5)
        large = job(host, "total", (100, 500), 50, tilt=5)
        short, long = best_of([small, large], 3)
        print(
            f"{name}, ten times 5000 soundings and 5 targets: {long / short:.1f} times as long"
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
    against_empymod()
