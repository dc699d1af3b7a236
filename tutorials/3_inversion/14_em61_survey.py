"""
Locating anomalies in an EM61 survey
====================================

**The question.** Where is the metal under the anomalies of an EM61-MK2 survey, and how
well is its depth known?

You will learn to take a logger's table through the package's own processing, and to hand
chosen anomalies on to a SimPEG inversion::

    python 14_em61_survey.py survey.csv --pick 287590.5 2476411.2 --pick ...

Without ``--pick`` it takes the first three entries of the dig list, and without a file it makes a
synthetic survey.
"""

import argparse
import re
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import KDTree

import emdipole as ed
from emdipole import processing
from emdipole import time_domain as td

parser = argparse.ArgumentParser(description="Locate anomalies in an EM61 table.")
parser.add_argument("table", nargs="?", help="a CSV or XYZ file with four gates")
parser.add_argument("--pick", nargs=2, type=float, action="append", metavar=("X", "Y"))
parser.add_argument("--height", type=float, default=0.42, help="of the coils, in m")
arguments = parser.parse_args()

# %%
# The instrument and the table
# ----------------------------
# A table says nothing of its instrument, so the preset is assumed: coincident coils of
# 1 m by 0.5 m, 0.42 m above the ground. An error in that height goes straight into the
# depths. The gain is assumed too, and bears only on the sizes. The synthetic survey crosses
# three steel balls, and its readings drift.

em61 = replace(ed.Instrument.load("em61"), height=arguments.height)
SCALE = 2.5e-10  # the preset's volts in one unit of the table
ORIGIN = np.array([5e5, 5.4e6, 0])
PLACES = ORIGIN + np.array([[5, 0.3, -0.2], [12, -0.4, -0.3], [19, 0, -0.15]])


def synthetic_table():
    lines = ed.instruments.parallel_lines((0, 24), (-1.5, 1.5), 0.5, 0.1, heading=90)
    positions = lines.positions[:, :2] + ORIGIN[:2]
    balls = [ed.Sphere(place, 0.04, 5e6, 100) for place in PLACES]
    volts = td.Simulation(em61.survey(positions, heading=lines.heading), balls).dpred()
    readings = np.random.default_rng(0).normal(volts / SCALE, 0.3).reshape(-1, 4)
    drift = 5 - 0.02 * np.arange(len(readings))[:, None]
    return ed.io.SurveyTable(positions, readings + drift, line=lines.line)


# %%
# From the table to targets
# -------------------------
# ``make_dig_list`` :doc:`screens </screening>` the table, removes the drift, estimates the
# noise, corrects the lag, and solves for the targets together with the errors of position.
#
# A towed array is exported as one line for each coil, named ``_01``, ``_02`` and so on.
# Its transmitters pulse together, so ``coils`` joins them into one instrument. Taken for
# separate ones, they would misplace the targets.

try:
    table = ed.io.read_table(arguments.table) if arguments.table else synthetic_table()
    suffixes = {name[-3:] for name in set(table.line) if re.search(r"_0\d$", name)}
    coils = sorted(suffixes) if len(suffixes) > 1 else None
    site = processing.make_dig_list(table, em61, coils=coils, scale=SCALE, workers=1)
except (OSError, ValueError) as error:
    parser.error(str(error))
print(*site.notices, f"The noise in each gate is {site.noise.round(2)}.", sep="\n")

estimates = [entry.estimate for entry in site.entries if entry.estimate is not None]
if not estimates:
    parser.error("no anomaly stands out from the noise")
places = np.array([each.location[:2] for each in estimates])
if arguments.pick:
    distances, chosen = KDTree(places).query(arguments.pick)
    if distances.max() > 1:
        parser.error(f"no target is within 1 m of {arguments.pick[distances.argmax()]}")
else:
    chosen = np.arange(len(estimates))[:3]

# %%
# The inversion
# -------------
# ``cut_anomalies`` gives the levelled readings around each place as SimPEG data. The model
# is a location and a free tensor for each gate. Since the gain is assumed, the object's size
# is stated, for the check that a dipole describes it. Bounds keep the target under the ground
# and near its place.

anomalies = processing.cut_anomalies(
    site.table, site.instrument, site.noise, places[chosen], scale=SCALE
)
results = []
print(
    f"{'x (m)':>12} {'y (m)':>12} {'depth (m)':>10} {'from':>6} {'to':>6} {'misfit':>7}"
)
for number, (pick, data) in zip(chosen, anomalies, strict=True):
    estimate = estimates[number]
    start = ed.TensorTarget(estimate.location, estimate.tensors, size=0.05)
    (west, south), (east, north) = pick - 0.3, pick + 0.3
    bounds = {"x": (west, east), "y": (south, north), "z": (None, 0)}
    result = ed.invert(td.Simulation(data.survey, start), data, bounds=bounds)
    results.append((result.targets[0], data, result.predicted))
    x, y, z = result.targets[0].location
    low, high = result.intervals(names="z")["targets[0].location.z"]
    depths = f"{abs(z):10.3f} {abs(high):6.2f} {abs(low):6.2f}"
    print(f"{x:12.3f} {y:12.3f} {depths} {result.misfit:7.2f}")

# %%
# The synthetic balls are 0.15, 0.2 and 0.3 m deep, and each lies in its 95% interval. The
# intervals reach further down than up, because to one pair of coils a ball looks much like
# a deeper, upright rod. They also take the positions to be exact. In the field they are
# not, so the depths are less sure than that, and ``ed.invert`` may warn of a poor fit.

_, (plan, fit) = plt.subplots(2, figsize=(10, 7), layout="constrained")
targets = [target for target, *_ in results]
ed.plotting.survey_map(
    site.table,
    channel=site.table.channels[0],
    targets=targets,
    unit="unit of the table",
    ax=plan,
)
plan.set_title("The levelled survey, with the inverted targets")
for _, data, predicted in results:
    has_weight = np.isfinite(data.standard_deviation)
    fit.plot(data.dobs[has_weight], predicted[has_weight], ".", ms=3)
fit.axline((0, 0), slope=1, color="k", lw=0.8)
fit.set(xlabel="Levelled reading (V)", ylabel="Fitted reading (V)")
fit.set_title("All gates, with one colour for each anomaly")
plt.show()
