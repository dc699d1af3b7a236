"""Speed as ratios to a peer in the same run: `python -m tests.benchmarks`."""

import timeit

import magpylib
import numpy as np
from geoana.em import static

import emdipole as ed
from emdipole import time_domain as td
from tests.benchmarks import reading, sites
from tests.helpers import ORIGIN, SQUARE, STEEL, td_survey
from tests.transforms.waveforms import sampled


def seconds(job, repeat=7):
    job()
    return min(timeit.repeat(job, number=1, repeat=repeat))


def report(job, ours, baseline, theirs):
    print(
        f"{job}: {ours * 1e3:.3g} ms, {theirs / ours:.3g} times as fast as {baseline}"
    )


def fields():
    points = np.random.default_rng(0).normal(size=(1_000_000, 3))
    path = SQUARE[[0, 1, 2, 3, 0]]
    jobs = {
        "square": (
            ed.PolygonCoil(SQUARE),
            static.LineCurrentWholeSpace(path, current=1).magnetic_field,
            magpylib.current.Polyline(current=1, vertices=path).getH,
        ),
        "circular": (
            ed.CircularCoil(ORIGIN, 0.5),
            static.CircularLoopWholeSpace(radius=0.5, current=1).magnetic_field,
            magpylib.current.Circle(diameter=1, current=1).getH,
        ),
    }
    for name, (coil, *peers) in jobs.items():
        report(
            f"{name} loop at 1e6 points",
            seconds(lambda coil=coil: coil.magnetic_field(points)),
            "the faster of geoana and magpylib",
            min(seconds(lambda peer=peer: peer(points), 2) for peer in peers),
        )


def forward_run(sim, repeat=200):
    """Time a run for a new model, so that nothing of the target is cached."""
    m = sim.starting_model
    f = sim.fields(m)
    return seconds(lambda: sim.dpred(m.__iadd__(1e-9), f), repeat)


def jacobian():
    sim = td.Simulation(td_survey(n=20), [ed.Sphere((0, 0, -0.5), **STEEL)])
    m = sim.starting_model
    f = sim.fields(m)
    report(
        "getJ, 400 soundings over a sphere",
        seconds(lambda: sim.getJ(m.__iadd__(1e-9), f), 50),
        "forward differences",
        (len(m) + 1) * forward_run(sim),
    )


def waveforms():
    pulse = td.sources.PiecewiseLinearWaveform(*sampled())
    ball = ed.Sphere((0, 0, -0.5), **STEEL)
    sims = [
        td.Simulation(td_survey(n=20, waveform=waveform), [ball])
        for waveform in (td.sources.PeriodicWaveform(pulse, 0.06), None)
    ]
    train, step = np.min([[forward_run(sim) for sim in sims] for _ in range(5)], axis=0)
    report("dpred under a repeating pulse of 3000 samples", train, "a step-off", step)


if __name__ == "__main__":
    sites.memory()  # first, since a child process starts at its parent's peak
    sites.speed()
    sites.scaling()
    fields()
    jacobian()
    waveforms()
    reading.speed()
