"""How often screening gives the right dig list: `python -m tests.benchmarks.screening [n [seed]]`.

Each trouble is put into n synthetic EM61 records, at a random place and of a random size. Half
of the places are over a ball.
"""

import sys
import time

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import emdipole as ed
from tests.processing.screening.em61_records import (
    BALLS,
    DATA,
    NOISE,
    ORIGIN,
    record,
    track,
)
from tests.processing.screening.logs import dig, screened
from tests.processing.sites import site

XY, N_ROWS = ["X", "Y"], len(track())
OVER_BALLS = cdist(BALLS[:, :2], track()[XY]).argmin(axis=1)


def somewhere(rng, longest):
    """Some rows in a row, within one line."""
    middle = rng.choice(OVER_BALLS) + rng.integers(-5, 6)
    middle = middle if rng.uniform() < 0.5 else rng.integers(N_ROWS)
    n = rng.integers(1, longest + 1)
    rows = np.arange(middle - n // 2, middle - n // 2 + n)
    return rows[rows // 161 == middle // 161]


def sized(rng, least, most):
    return rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(least), np.log(most)))


def none(rows, rng):
    return rows


def lost_fix(rows, rng):
    rows.loc[somewhere(rng, 40), XY] = rng.choice([0, -1, 9999999]) - ORIGIN
    return rows


def jump(rows, rng):
    rows.loc[somewhere(rng, 30), XY] += [sized(rng, 0.3, 100), sized(rng, 0.1, 100)]
    return rows


def held_fix(rows, rng):
    held = somewhere(rng, 30)
    rows.loc[held, XY] = rows.loc[held[0], XY].to_numpy()
    return rows


def height_jump(rows, rng):
    rows["Z"] = 100 + rng.normal(0, 0.003, N_ROWS)
    rows.loc[somewhere(rng, 200), "Z"] += sized(rng, 0.6, 30)
    return rows


def gap(rows, rng):
    missing = somewhere(rng, 40)
    rows.loc[missing[-1] :, DATA] += sized(rng, 5, 50) * NOISE * (len(missing) > 10)
    return rows.drop(missing)


def stop(rows, rng):
    repeats = 1 + rng.integers(20, 600) * (rows.index == somewhere(rng, 1)[0])
    return record(track().loc[rows.index.repeat(repeats)], seed=rng)


def static_line(rows, rng):
    x, y = rng.uniform(0, [5, 16])
    static = pd.DataFrame({"Line": [0] * rng.integers(20, 600), "X": x, "Y": y})
    return record(pd.concat([static, track()]), seed=rng)


def dummy(rows, rng):
    value = rng.choice([-9999.99, 99999, -999, 1e10, -32768])
    for _ in range(6):
        rows.loc[somewhere(rng, 3), rng.choice(DATA)] = value
    return rows


def spikes(rows, rng):
    for _ in range(6):
        rows.loc[somewhere(rng, 2), DATA] += sized(rng, 5, 500) * NOISE
    return rows


def saturation(rows, rng):
    rows[DATA] = rows[DATA].clip(upper=rng.uniform(60, 130))
    return rows


def step(rows, rng):
    rows.loc[somewhere(rng, 1)[0] :, DATA] += sized(rng, 5, 200) * NOISE
    return rows


def burst(rows, rng):
    factors = np.where(rows.index.isin(somewhere(rng, 80)), abs(sized(rng, 2, 30)), 1)
    return record(noise=factors, seed=rng)


def antenna(rows, rng):
    return rows.assign(Y=rows.Y + sized(rng, 0.2, 3) * np.where(rows.Line % 2, 1, -1))


TROUBLES = [none, lost_fix, jump, held_fix, height_jump, gap, stop, static_line]
TROUBLES += [dummy, spikes, saturation, step, burst, antenna]


def score(result):
    """Whether there are three entries within 0.2 m, within 0.1 m, and also right in depth."""
    distances = cdist(BALLS[:, :2] + ORIGIN, [each.place for each in result.entries])
    own = [result.entries[i] for i in distances.argmin(axis=1)]
    if len(result.entries) != 3 or not all(each.estimate for each in own):
        return False, False, False
    allowed = [max(0.1, 3 * each.estimate.location_errors[2]) for each in own]
    is_deep = (np.abs([each.depth for each in own] - BALLS[:, 2]) < allowed).all()
    miss = distances.min(axis=1).max()
    return miss < 0.2, miss < 0.1, miss < 0.1 and is_deep


def records(n, seed):
    for k, trouble in enumerate(TROUBLES):
        scores = []
        for i in range(n):
            rng = np.random.default_rng([seed, k, i])
            result = dig(
                trouble(record(seed=rng), rng), lag=None if trouble is antenna else 0
            )
            scores.append(score(result))
            if not scores[-1][0]:
                print(f"  wrong: record {i}, {result}", *result.notices, sep="\n    ")
        near, nearer, deep = np.sum(scores, axis=0)
        print(
            f"{trouble.__name__}: of {n}, {near} within 0.2 m, {nearer} 0.1 m, {deep} in depth"
        )


def false_alarms(n, seed):
    clean = (screened(record(seed=[seed, i])).notices for i in range(n))
    kinds = pd.Series([each.kind for notices in clean for each in notices], dtype=str)
    print(f"Notices on {n} clean records:", kinds.value_counts().to_dict())


def cost():
    made = site("ultratem", 40, 1.5)
    start = time.process_time()
    table = ed.processing.screen(made.table, made.instrument)
    middle = time.process_time()
    ed.processing.level(table)
    ratio = (middle - start) / (time.process_time() - middle)
    print(
        f"Screening {table.values.size:.1e} data takes {ratio:.1f} times as long as levelling"
    )
    print(*table.notices, sep="\n")


if __name__ == "__main__":
    n, seed = (*map(int, sys.argv[1:]), *(30, 2026)[len(sys.argv) - 1 :])
    records(n, seed)
    false_alarms(200, seed)
    cost()
