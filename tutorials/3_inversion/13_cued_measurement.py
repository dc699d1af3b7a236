"""
Overlapping targets under a cued array
======================================

A rod lies under a shallow piece of scrap, and their anomalies merge into one. Let
``ed.fit`` count them, separate them and recover their curves, and then refine the
result inside SimPEG. The data are synthetic.
"""

import matplotlib.pyplot as plt
import numpy as np
from simpeg.data import Data

import emdipole as ed
from emdipole import time_domain as td

# %%
# The measurement
# ---------------
# These are cued data: the array stays in one place, and each of its 25 transmitters fires in turn.

rod_axes = [
    ed.Relaxations([8e-4, 7e-4, 6e-4], [1.4e-4, 1e-3, 7e-3]),
    ed.Relaxations([2.4e-4, 2e-4, 2e-4], [7e-5, 5e-4, 3.5e-3]),
]
scrap_axes = [
    ed.Relaxations([5e-5], [3e-4]),
    ed.Relaxations([2e-4, 5e-5], [2e-4, 1e-3]),
]
truth = [
    ed.OrientedTarget((0.1, -0.05, -0.4), rod_axes, azimuth=60, dip=20),
    ed.OrientedTarget((-0.05, 0.1, -0.12), scrap_axes, dip=75),
]
instrument = ed.Instrument.load("temtads_5x5")
survey = instrument.survey([[0, 0]])
clean = td.Simulation(survey, truth).dpred()
floor = np.abs(clean).max() / 3000
observed = np.random.default_rng(0).normal(clean, np.hypot(0.02 * clean, floor))
data = Data(survey, observed, relative_error=0.02, noise_floor=floor)

# %%
# One target, or as many as the data ask for
# ------------------------------------------
# A single dipole lands between the two. Its coherence is high, so look at the misfit:
# it should be near one.

single, result = ed.fit(data, n_targets=1), ed.fit(data)
print(single, result, sep="\n")

# %%
# The curves, and what they match
# -------------------------------
# A body of revolution has two equal curves. The merged fit would have hidden the rod.

library = ed.processing.Library.build(instrument, {"rod": rod_axes})
titles = ["Fitted as one", *(f"Target {i + 1}" for i in range(len(result.estimates)))]
figure, panels = plt.subplots(
    1, len(titles), figsize=(12, 4), sharey=True, layout="constrained"
)
for estimate, title, ax in zip(
    single.estimates + result.estimates, titles, panels, strict=True
):
    ed.plotting.principal_curves(estimate, instrument.times, ax=ax)
    ax.plot(1e3 * instrument.times, library.items[0].curves, "k:", lw=1)
    (match,) = ed.processing.match(estimate, library)
    ax.set_title(f"{title}: {-estimate.location[2]:.2f} m deep, match {match:.2f}")
figure.suptitle("Synthetic data; the library's rod is dotted")

# %%
# On in SimPEG
# ------------
# The fitted targets are a starting model. Here the deeper one is given the library's
# curves, and ``ed.invert`` finds its place and direction, with the scrap held as fitted.

scrap, deep = np.argsort([-each.location[2] for each in result.estimates])
guess = result.estimates[deep]
known = ed.OrientedTarget(
    guess.location, rod_axes, azimuth=guess.azimuth, dip=guess.dip
)
free = ["targets[0].location", "azimuth", "dip"]
simulation = td.Simulation(survey, [known, result.targets[scrap]], free=free)
refined, _ = ed.invert(simulation, data).targets
print(
    f"Rod at {refined.location.round(3)}, azimuth {refined.azimuth:.1f}°, dip {refined.dip:.1f}°"
)
plt.show()
