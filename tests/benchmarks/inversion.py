"""Coverage and speed of `invert`: `python -m tests.benchmarks.inversion [trials]`."""

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import emdipole as ed
from tests.benchmarks.sites import best_of
from tests.inversion import cases

# The method was developed on seeds under 1000.
FIRST_SEED = 70_000


def trial(name, seed):
    """Whether each interval holds the truth, and whether the linearised one of μr does."""
    case = getattr(cases, name)()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = ed.invert(case.simulation(), case.data(seed))
        hits = cases.covered(case, result.intervals())
    if cases.MU_R in hits:
        i = result.names.index(cases.MU_R)
        miss = abs(result.model[i] - np.log(case.truth[cases.MU_R]))
        hits["linearised mu_r"] = miss < 1.96 * np.sqrt(result.covariance[i, i])
    return hits | {"converged": result.converged, "warned": bool(caught)}


def coverage(n_trials):
    with ProcessPoolExecutor() as pool:
        for name in "steel", "aluminium", "shell", "oriented":
            seeds = range(FIRST_SEED, FIRST_SEED + n_trials)
            trials = list(pool.map(partial(trial, name), seeds))
            print(name)
            for key in trials[0]:
                print(f"  {key:40} {np.mean([each[key] for each in trials]):.1%}")


def speed():
    case = cases.steel("temtads_5x5")
    ed.invert(case.simulation(), case.data(0))
    seconds = []
    for seed in range(FIRST_SEED, FIRST_SEED + 10):
        data = case.data(seed)
        started = time.perf_counter()
        ed.invert(case.simulation(), data).intervals()
        seconds.append(time.perf_counter() - started)
    sim = case.simulation()
    m = sim.starting_model
    (jacobian,) = best_of([lambda: sim.getJ(m.__iadd__(1e-9))], 20)
    print(
        f"A ball under 625 pairs × 40 gates, with intervals: median {np.median(seconds):.2f} s, "
        f"longest {max(seconds):.2f} s; {np.median(seconds) / jacobian:.0f} times one getJ"
    )


if __name__ == "__main__":
    speed()
    coverage(int(sys.argv[1]) if sys.argv[1:] else 200)
