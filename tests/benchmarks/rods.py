"""The tables on cored coils: `python -m tests.benchmarks.rods`."""

import timeit
import tracemalloc

import numpy as np

import emdipole as ed
from emdipole.physics.cores._rod import solve_rod
from tests.helpers import ORIGIN
from tests.oracles import finite_rod
from tests.sensors.test_parameters import cube


def approximations():
    print("| length / diameter | μr | wound | μ_cer | Dunbar | handbook | Devore |")
    for aspect, mu_r in (2, 800), (10, 10), (10, 800), (30, 800), (100, 1e5):
        for share in 0.1, 1:
            coil = ed.CoredCoil(
                ORIGIN, 2 * aspect, 1, mu_r, winding_length=2 * aspect * share
            )
            errors = [
                f"{coil.published_moment(name) / coil.equivalent_area[2] - 1:+.0%} |"
                for name in ("dunbar", "handbook", "devore_bohley")
            ]
            print(
                f"| {aspect} | {mu_r:g} | {share:.0%} | {coil.effective_permeability:.4g} |",
                *errors,
            )


def new_geometry():
    for shape in (20.0, 1.0, 20.0), (200.0, 1.0, 4.0):

        def solve(shape=shape):
            solve_rod.cache_clear()
            return ed.CoredCoil(
                ORIGIN, shape[0], 1, 1e3, winding_length=shape[2]
            ).equivalent_area

        ours = min(timeit.repeat(solve, number=1, repeat=7))
        theirs = timeit.timeit(
            lambda shape=shape: finite_rod.solve(1e3, *shape), number=1
        )
        print(
            f"rod {shape}: {ours * 1e3:.0f} ms, "
            f"{theirs / ours:.0f} times as fast as finite differences"
        )


def full_mesh():
    mesh = cube(64)
    current = mesh.edge_curl @ np.where(
        np.abs(mesh.edges).max(axis=1) < 1.39,
        np.random.default_rng(0).random(mesh.n_edges),
        0,
    )
    tracemalloc.start()
    seconds = timeit.timeit(lambda: ed.sensors.loop_from_mesh(mesh, current), number=1)
    peak = tracemalloc.get_traced_memory()[1]
    print(
        f"64³ cells: {seconds:.1f} s, {peak / 1e6:.0f} MB, "
        f"{peak / (8 * 64**6):.1e} of a pair matrix"
    )


if __name__ == "__main__":
    approximations()
    new_geometry()
    full_mesh()
