"""
From a site survey to a dig list
================================

Which holes must be dug? On this synthetic site four rods hide among twenty pieces of
clutter, in magnetic soil, under a cart that sways and a logger that drifts. One call
solves for all of that, gives each entry a probability, and says where to stop digging.
Since the truth is known, the list can be scored.
"""

from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import lfilter

import emdipole as ed
from emdipole import processing
from emdipole import time_domain as td

rng = np.random.default_rng(1)

# %%
# The site
# --------
# The clutter's sizes span that of the rods, so amplitude alone cannot tell them apart.


def axis(size, tau):
    return ed.Relaxations(
        size * np.array([1, 0.9, 0.8]), tau * np.array([0.02, 0.15, 1])
    )


rod_axes = [axis(5e-4, 6e-3), axis(1.5e-4, 3e-3)]
cells = np.column_stack(np.divmod(rng.choice(25, 24, replace=False), 5))
places = 2.5 * cells + rng.uniform(0.3, 2.2, (24, 2))
is_rod, items = np.arange(24) < 4, []
for place, wanted in zip(places, is_rod, strict=True):
    size = 5e-5 * 20 ** rng.uniform()
    axes = [axis(size * rng.uniform(0.3, 1), rng.uniform(1e-3, 5e-3)) for _ in range(3)]
    angles = {"azimuth": rng.uniform(0, 360), "dip": rng.uniform(0, 90)}
    location = (*place, -rng.uniform(0.15, 0.4))
    items.append(ed.OrientedTarget(location, rod_axes if wanted else axes, **angles))

# %%
# The survey
# ----------
# The cart is really about 4 cm and 1° from its logged pose, and such an error lasts for a
# metre or so. The soil is viscous, so its response changes with every sway.
#
# A preset's turns and current are only nominal, so on real data it would first have to be
# :doc:`calibrated </calibration>`. These data are made with just those values.

instrument = replace(ed.Instrument.load("temtads_2x2"), nominal=False)
lines = ed.instruments.parallel_lines((0, 12.6), (-2, 14.5), 0.6, 0.1)
kicks = rng.normal(size=(6, len(lines.line)))
sway = np.sqrt(1 - 0.9**2) * lfilter([1], [1, -0.9], kicks)
really = instrument.survey(
    np.pad(lines.positions[:, :2], [(0, 0), (0, 1)]) + [0.04, 0.04, 0.01] * sway[:3].T,
    heading=lines.heading + sway[3],
    pitch=sway[4],
    roll=sway[5],
)
soil = ed.Layers([0], [ed.Medium(), ed.Medium(0.01, dchi=1e-3)])
volts = td.Simulation(really, items, host=soil).dpred().reshape(len(lines.line), -1)
drift = 2e-6 * np.sin(np.arange(len(volts)) / 600)[:, None]
volts += drift + rng.normal(0, 4e-7, volts.shape)
logged = instrument.survey(lines.positions, heading=lines.heading)
table = ed.io.SurveyTable.from_survey(logged, volts.ravel(), line=lines.line)

# %%
# The dig list
# ------------
# Nothing is said of the soil or the sway. Both are part of the :doc:`site's model
# </site_model>`, which also estimates how large the errors of pose are.

library = processing.Library.build(instrument, {"rod": rod_axes})
dig_list = processing.make_dig_list(table, instrument, library=library, risk=0.05)
print(dig_list)
print({name: round(value, 3) for name, value in dig_list.pose_errors.items()})
for number, entry in enumerate(dig_list.entries[:8], start=1):
    print(number, entry.place.round(2), f"{entry.probability or 0:.3f}", *entry.doubts)

# %%
# The score
# ---------
# On the map, the rods' anomalies look like those of the clutter. Ranked by size, the larger
# clutter is dug before any rod; ranked by probability, the rods come first.

figure, (plan, score) = plt.subplots(1, 2, figsize=(12, 5), layout="constrained")
ed.plotting.survey_map(dig_list.table, targets=items[:4], unit="V", ax=plan)
plan.set_title("Synthetic survey, levelled; the rods are marked")
entries = dig_list.entries
for label, order in ("by probability", entries), ("by size", processing.rank(entries)):
    curve = processing.roc_curve(order, places, is_rod)
    ed.plotting.roc(curve, label=label, ax=score)
    print(f"Ranked {label}, {curve.clutter_left:.0%} of the clutter stays undug")

# %%
# Where to stop
# -------------
# The probabilities below the stop-dig point sum to no more than the risk that was stated.
# They rest on assumptions, and have been checked on synthetic sites only. On a real site,
# confirm that point with seeded items and with digs beyond it.

figure, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
chances = np.array([entry.probability or 0 for entry in entries])
ax.semilogy(1 + np.arange(len(entries)), np.maximum(chances, 1e-9), "o")
ax.axvline(dig_list.stop_dig + 0.5, color="C3", label="stop-dig point")
ax.set(xlabel="Rank", ylabel="Probability, shown down to 1e-9")
ax.legend()
plt.show()
