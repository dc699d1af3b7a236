"""`read_table` against `pandas.read_csv`: `python -m tests.benchmarks.reading`."""

import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import emdipole as ed

SIZE = 130e6  # bytes


def synthetic(n_rows, n_channels, decimals=None, logged=False):
    """Return lines of a survey, of which one value in a thousand is missing."""
    random, rows = np.random.default_rng(0), np.arange(n_rows)
    values = random.normal(size=(n_rows, n_channels)) * (100 if decimals else 1e-8)
    values[random.random(values.shape) < 1e-3] = np.nan
    frame = pd.DataFrame(values, columns=[f"Ch{k + 1}" for k in range(n_channels)])
    frame.insert(0, "Line", [f"L{k}" for k in rows // 500])
    frame.insert(1, "X", 5e5 + rows // 500 + random.normal(0, 0.02, n_rows))
    frame.insert(2, "Y", 5.4e6 + rows % 500 * 0.1 + random.normal(0, 0.02, n_rows))
    if logged:
        stamps = pd.to_datetime(rows / 10 + 30000, unit="s")
        frame["Time"] = stamps.strftime("%H:%M:%S.%f").str[:-4]
        frame["Fix"] = 4
    return frame if decimals is None else frame.round(decimals)


TABLES = {
    "4 gates with 2 decimals": lambda: synthetic(100_000, 4, 2),
    "the same with clock times and fixes": lambda: synthetic(100_000, 4, 2, True),
    "4 gates with all digits": lambda: synthetic(50_000, 4),
    "180 channels with all digits": lambda: synthetic(1000, 180),
    "4455 channels with all digits": lambda: synthetic(50, 4455),
}


def seconds(job):
    start = np.array([time.perf_counter(), time.process_time()])
    job()
    return [time.perf_counter(), time.process_time()] - start


def speed():
    for name, make in TABLES.items():
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            path = Path(folder) / "survey.csv"
            header, _, rows = make().to_csv(index=False).partition("\n")
            path.write_text(f"{header}\n" + rows * round(SIZE / len(rows)))
            runs = [
                [
                    seconds(lambda f=f, p=path: f(p))
                    for f in (ed.io.read_table, pd.read_csv)
                ]
                for _ in range(3)
            ]
            ours, theirs = np.min(runs, axis=0)
            wall, cpu = ours / theirs
            print(
                f"{name}, {path.stat().st_size / 1e6:.0f} MB: {ours[0]:.2f} s, {wall:.2f} "
                f"times as long as pandas.read_csv ({cpu:.2f} in CPU time)"
            )


if __name__ == "__main__":
    speed()
