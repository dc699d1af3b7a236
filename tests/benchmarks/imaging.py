"""Mesh simulations and images: `python -m tests.benchmarks.imaging`."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from discretize import TensorMesh

import emdipole as ed
from emdipole import time_domain as td
from tests.benchmarks.sites import best_of, peak_bytes
from tests.imaging import scenes

# The method was developed on seeds under 1000.
SEEDS = range(70_000, 70_040)
DECAY = ed.Relaxations([1.0, 1.0], [3e-4, 3e-3])


def site(n_lines, n_samples, **options):
    """Lines 0.4 m apart with a sounding every 0.2 m, over five layers of ten cells for each."""
    places = [[0.4 * i, 0.2 * j] for i in range(n_lines) for j in range(n_samples)]
    survey = ed.Instrument.load("temtads_2x2").survey(places)
    widths = [(0.2, 2 * n_lines)], [(0.2, n_samples)], [(0.2, 5)]
    mesh = TensorMesh(list(widths), origin=(-0.2, -0.1, -1))
    return td.MeshSimulation(survey, mesh, patterns=DECAY, **options)


def large_job(n_lines, n_samples, tensor):
    site(2, 4, tensor=tensor).dpred(np.ones(80 * (6 if tensor else 1)))
    clock = [time.perf_counter()]
    sim = site(n_lines, n_samples, tensor=tensor)
    m = np.random.default_rng(0).uniform(size=np.prod(sim.model_shape))
    data = sim.dpred(m)
    for job in (
        lambda: None,
        lambda: sim.Jvec(m, m),
        lambda: sim.Jtvec(m, data),
        lambda: sim.getJtJdiag(m),
    ):
        job()
        clock.append(time.perf_counter())
    return sim.mesh.n_cells, np.diff(clock).round(2), peak_bytes() / 1e9


def scaling():
    for shape, tensor in (
        ((25, 50), False),
        ((50, 100), False),
        ((50, 200), False),
        ((50, 100), True),
    ):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            n_cells, seconds, peak = pool.submit(large_job, *shape, tensor).result()
        print(
            f"{n_cells} cells, {np.prod(shape)} soundings, {tensor=}: building and dpred, Jvec, "
            f"Jtvec and getJtJdiag take {seconds} s; the process peaks at {peak:.2f} GB"
        )


def against_dense():
    sim = site(8, 12)
    m = np.random.default_rng(0).uniform(size=sim.mesh.n_cells)
    matrix, f = sim.getJ(m), sim.fields(m)
    v = sim.dpred(m)
    jobs = (
        lambda: sim.Jvec(m, m, f),
        lambda: matrix @ m,
        lambda: sim.Jtvec(m, v, f),
        lambda: v @ matrix,
    )
    times = (1e3 * best_of(jobs, 7)).round(1)
    print(
        f"J of shape {matrix.shape}, {matrix.nbytes / 1e9:.1f} GB: Jvec and its dense product "
        f"take {times[:2]} ms, Jtvec and its dense product {times[2:]} ms"
    )


def timed_image(data):
    started = time.perf_counter()
    return ed.image(data, scenes.MESH), time.perf_counter() - started


def compact_items(scene):
    rows = []
    for seed in SEEDS:
        places, data = scene(seed)
        image, seconds = timed_image(data)
        worst = scenes.misses(places, image.targets).max()
        rows.append((worst, len(image.targets) - len(places), seconds))
    worst, extra, seconds = np.transpose(rows)
    print(
        f"{scene.__name__}: all within 0.1 m in {np.sum(worst < 0.1)} of {len(SEEDS)}; worst miss "
        f"median {np.median(worst):.3f}, largest {worst.max():.3f} m; at most {extra.max():.0f} "
        f"extra; median {np.median(seconds):.1f} s, longest {seconds.max():.1f} s"
    )


def lines():
    rows = []
    for seed in SEEDS:
        middle, axis, data = scenes.line(seed)
        parts, share = scenes.along_and_across(timed_image(data)[0], middle, axis)
        rows.append((parts.min(), parts.max(), share))
    print(
        "line: least and greatest strength along it, and the share within 0.2 m of it"
    )
    for name, summary in ("least", np.min), ("median", np.median), ("greatest", np.max):
        print(f"  {name:8}", summary(rows, axis=0).round(2))


if __name__ == "__main__":
    scaling()
    against_dense()
    compact_items(scenes.six_items)
    compact_items(scenes.under_one_pair)
    lines()
