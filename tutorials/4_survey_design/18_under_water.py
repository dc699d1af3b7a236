"""
A survey under water
====================

**The question.** A sled is towed over the seabed, to find a 155 mm shell 0.5 m deep in
mud. Which gates should it rely on, and how high may it fly?

You will learn to turn the sea's own response into a noise for each gate, and to find
depths of detection in ``Layers``. The instrument is made up, and its noise and the
conductivities are assumed.
"""

import dataclasses

import matplotlib.pyplot as plt
import numpy as np

import emdipole as ed
from emdipole import time_domain as td

# %%
# The sled and the site
# ---------------------
# The design tools count depths from z = 0, so put the seabed there. The instrument's
# ``height`` is then its altitude.

site = ed.Layers([10.0, 0.0], [ed.Medium(), ed.Medium(3.3), ed.Medium(1.0)])
shell, BURIAL = ed.shapes.starter_shapes()["projectile_155mm"], 0.5
times = np.geomspace(2e-5, 5e-3, 9)
sled = ed.Instrument(
    "sled",
    {"Tx": ed.CircularCoil((0, 0, 0), 0.75, n_turns=15)},
    {"Rx": ed.CircularCoil((0, 0, 0), 0.15, n_turns=100)},
    height=1.2,
    current=20,
    times=times,
)

_, section = plt.subplots(figsize=(6.5, 3.8), layout="constrained")
section.axhspan(0, 2, color="lightblue")
section.axhspan(-1, 0, color="tan")
section.text(-2.7, 1.7, "sea, 3.3 S/m, 10 m deep")
section.text(-2.7, -0.85, "mud, 1 S/m")
section.plot([-0.75, 0.75], [sled.height] * 2, "C3", lw=2, label="transmitter")
section.plot([-0.15, 0.15], [sled.height] * 2, "C0", lw=5, label="receiver")
section.plot([-0.3, 0.3], [-BURIAL] * 2, "k", lw=8, label="shell")
section.set(xlabel="y (m)", ylabel="z (m)", xlim=(-2.8, 2.8), ylim=(-1, 2), aspect=1)
section.legend(loc="upper right")

# %%
# The sea as noise
# ----------------
# Levelling removes the steady part of the sea's response, but not what changes along a
# line. Assume that the altitude wanders by 0.1 m and that waves change the water's depth
# by 0.3 m, both unmeasured. Add the receiver's own noise, which falls with the root of the
# gate's time.


def background(altitude, surface=10.0):
    survey = dataclasses.replace(sled, height=altitude).survey([[0, 0]])
    return td.Simulation(survey, [], host=ed.Layers([surface, 0], site.media)).dpred()


def noises(altitude):
    steady = background(altitude)
    return {
        "altitude": np.abs(background(altitude + 0.1) - steady),
        "waves": np.abs(background(altitude, surface=10.3) - steady),
        "receiver": 3e-7 * np.sqrt(1e-3 / times),
    }


def total_noise(altitude):
    return np.linalg.norm(list(noises(altitude).values()), axis=0)


target = ed.OrientedTarget((0, 0, -BURIAL), shell)
signal = td.Simulation(
    sled.survey([[0, 0]]), [target], host=site, part="targets"
).dpred()

_, decay = plt.subplots(figsize=(6.5, 4.2), layout="constrained")
decay.loglog(1e3 * times, background(sled.height), "C9", label="sea and mud")
decay.loglog(1e3 * times, signal, "k.-", label="shell, lying flat")
for name, values in noises(sled.height).items():
    decay.loglog(1e3 * times, values, "--", label=f"noise: {name}")
decay.set(xlabel="Time (ms)", ylabel="Voltage (V)")
decay.legend()

# %%
# The sea and the mud give more voltage than the shell until nearly 1 ms. The wandering
# altitude is the largest noise up to 0.3 ms, and in the first three gates it is larger
# than the shell's signal. The waves lead around 0.6 ms, and the receiver after 1 ms.
# The waves' curve dips near 0.15 ms because their effect changes sign there.
#
# Early or late gates
# -------------------
# ``compare`` gives the depth at which the shell's peak falls to five times the noise, in
# its best and its worst orientation. Air is given the same noise as the layers, to show
# what the sea does to the signal alone.

groups = {
    "early gates": slice(0, 3),
    "middle gates": slice(3, 6),
    "late gates": slice(6, 9),
}
noise = total_noise(sled.height)
table = ed.design.compare(
    {
        name: dataclasses.replace(sled, times=times[gates])
        for name, gates in groups.items()
    },
    shell,
    {name: noise[gates] for name, gates in groups.items()},
    hosts={"air": ed.Medium(), "layers": site},
)
print(table.round(2))
_, bars = plt.subplots(figsize=(6.5, 4.2), layout="constrained")
ed.plotting.comparison(table, ax=bars)

# %%
# The early gates have no bars: the shell's signal is largest in them, but they do not
# detect it once it is buried. The late gates reach deepest, to 1.3 m in the worst
# orientation. The depths in air and in the layers differ by about a centimetre, so the
# sea costs range through its own response, and not by weakening the shell's.
#
# How high to fly
# ---------------
# Keep the best gates and the shell's depth, and raise the sled. The noise is worked out
# again at each altitude. In the worst case the shell lies between two lines.

choice = table["worst"].xs("layers", level="host").idxmax()
gates = groups[choice]
altitudes = [1.2, 1.5, 1.8, 2.1]
floors = {altitude: total_noise(altitude)[gates] for altitude in altitudes}
worst = {}
_, flight = plt.subplots(figsize=(6.5, 4.2), layout="constrained")
for spacing in 0, 2:
    worst[spacing] = [
        ed.design.depth_curves(
            dataclasses.replace(sled, height=altitude, times=times[gates]),
            shell,
            [BURIAL],
            floors[altitude],
            line_spacing=spacing,
            host=site,
        ).worst[0]
        for altitude in altitudes
    ]
    label = f"lines {spacing} m apart" if spacing else "right under a line"
    flight.semilogy(altitudes, worst[spacing], ".-", label=label)
flight.axhline(5, color="k", lw=1, label="threshold")
flight.set(xlabel="Altitude (m)", ylabel="Peak signal / noise, worst case")
flight.legend()

# %%
# Right under a line, the shell is detected from up to 2 m. Spacing the lines 2 m apart
# costs about 0.3 m of that altitude.
#
# The decision
# ------------
# The highest altitude is where the curve for the chosen spacing meets the threshold.

highest = np.interp(-np.log(5), -np.log(worst[2]), altitudes)
print(f"Rely on the {choice}, from {1e3 * times[gates][0]:.2f} ms on.")
print(f"With lines 2 m apart, fly under {highest:.1f} m.")
plt.show()
