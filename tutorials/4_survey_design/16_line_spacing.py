"""
Choosing the line spacing
=========================

**The question.** Small pipes down to 0.3 m must be found 95 times in 100 with an EM61.
How far apart may the lines be? The noise is assumed: a hundredth of the peak that such
a pipe gives upright, 0.15 m deep. On a real site, take that ratio from a test strip.
"""

import matplotlib.pyplot as plt
import numpy as np

import emdipole as ed
from emdipole import time_domain as td

em61, pipe = ed.Instrument.load("em61"), ed.shapes.starter_shapes()["pipe_small"]
seed = ed.OrientedTarget((0, 0, -0.15), pipe, dip=90)
noise = td.Simulation(em61.survey([[0, 0]]), [seed]).dpred().max() / 100

# %%
# Best and worst
# --------------
# An upright pipe under a line is the best case. The worst lies flat, between two lines.

_, by_depth = plt.subplots(figsize=(6.5, 4.2), layout="constrained")
for spacing in 0.5, 1.25:
    curves = ed.design.depth_curves(
        em61, pipe, np.linspace(0.05, 1, 20), noise, line_spacing=spacing
    )
    ed.plotting.depth_band(curves, snr=5, label=f"lines {spacing} m apart", ax=by_depth)
    print(
        "At {} m it is seen to {:.2f} m at best, and {:.2f} m at worst".format(
            spacing, *curves.limits()
        )
    )

# %%
# The chance of detection
# -----------------------
# Worst cases are rare, so count how often a pipe of any place and direction is seen.

_, by_spacing = plt.subplots(figsize=(6.5, 4.2), layout="constrained")
spacings = np.linspace(0.3, 2.5, 23)
coverage = {
    depth: ed.design.Coverage(em61, pipe, depth, noise) for depth in (0.15, 0.3, 0.45)
}
for depth, each in coverage.items():
    by_spacing.plot(
        spacings, [100 * each.probability(s) for s in spacings], label=f"{depth} m deep"
    )
by_spacing.axhline(95, color="k", lw=1, label="wanted")
by_spacing.set(xlabel="Line spacing (m)", ylabel="Probability of detection (%)")
by_spacing.legend()

# %%
# The decision
# ------------
# Operators stray from their lines, so keep an assumed 0.25 m in hand. The signal would
# allow far more speed than anyone walks, for which 1.5 m/s is assumed.

widest = coverage[0.3].widest_spacing(0.95)
chosen = np.floor((widest - 0.25) / 0.05) * 0.05
print(f"Lines may be {widest:.2f} m apart. Plan them at {chosen:.2f} m,")
print(f"with the coil under {coverage[0.3].highest_sensor(chosen):.2f} m high,")
speed = min(coverage[0.3].fastest_speed(chosen, sample_rate=10), 1.5)
print(f"and at under {speed:.1f} m/s.")

# %%
# With the troubles of field data
# -------------------------------
# So far one datum had to cross a threshold. Given errors of pose or a soil,
# ``detection_depth`` tells instead how deep ``make_dig_list`` lists the pipe half of the
# time. Here it lies flat, midway between two lines, and the troubles are assumed. Under
# one coil a faint, wide anomaly looks like a patch of soil, so such a site needs closer lines.

lines = ed.instruments.parallel_lines(
    (-1.5 * chosen, 1.5 * chosen), (-3, 3), chosen, 0.1
)
survey = em61.survey(lines.positions, heading=lines.heading)
flat = ed.OrientedTarget((0, 0, 0), pipe)
pose = {"position_error": 0.02, "height_error": 0.01, "attitude_error": 1.0}
for name, soil in ("no soil", None), ("viscous soil", ed.design.Soil(5e-4)):
    depth = ed.design.detection_depth(survey, flat, noise, soil=soil, **pose)
    print(f"With {name}, the dig list has it to {depth:.2f} m.")
plt.show()
