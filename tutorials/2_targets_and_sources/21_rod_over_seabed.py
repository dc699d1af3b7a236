"""
A ferrite rod over the seabed
=============================

**The question.** A small underwater vehicle has no room for a wide loop, and carries a
ferrite rod as its transmitter. What does the core gain over a steel ball in the seabed,
and should the rod stand upright or lie level?

You will learn to use a ``CoredCoil`` in ``Layers``, and to weigh a target's signal against
both the receiver's noise and the sea's own response. The instrument is made up, and the
conductivities, the noise and the ferrite (μr 800, saturating at 0.3 T) are assumed.
"""

import matplotlib.pyplot as plt
import numpy as np

import emdipole as ed
from emdipole import time_domain as td

# %%
# The vehicle and the sea
# -----------------------
# The rod is 0.4 m long, and a flat receiver lies 0.6 m behind it. Both fly 0.6 m over the
# seabed, along y. The whole rod must stay in one layer. The instrument has no ``height``
# of its own, so the z of a position is its altitude, and it tilts about its middle.

host = ed.Layers([10.0, 0.0], [ed.Medium(), ed.Medium(3.3), ed.Medium(1.0)])
ball = ed.Sphere((0, 0, -0.4), radius=0.06, sigma=5e6, mu_r=100)
times = np.geomspace(1e-5, 1e-2, 31)
ALTITUDE, CURRENT, NOISE = 0.6, 5.0, 2e-8  # m, A, V


def vehicle(orientation, mu_r=800):
    rod = ed.CoredCoil(
        (0, 0.3, 0),
        0.4,
        0.015,
        mu_r,
        n_turns=120,
        orientation=orientation,
        saturation=0.3,
    )
    receiver = ed.CircularCoil((0, -0.3, 0), 0.1, n_turns=200)
    return ed.Instrument(
        "vehicle",
        {"Tx": rod},
        {"Rx": receiver},
        current=CURRENT,
        times=times,
    )


rod = vehicle("z").transmitters["Tx"]
print(f"Moment: {CURRENT * rod.equivalent_area[2]:.1f} A·m²")
print(f"The core multiplies it by {rod.effective_permeability:.0f}.")
print(f"It saturates at {rod.saturation_current():.1f} A.")

_, section = plt.subplots(figsize=(6.5, 4), layout="constrained")
section.axhspan(0, 1.2, color="lightblue")
section.axhspan(-0.7, 0, color="tan")
section.text(-1.45, 1.05, "sea, 3.3 S/m, 10 m deep")
section.text(-1.45, -0.6, "seabed, 1 S/m")
ends = np.array([-0.2, 0.2])
section.plot([0.3, 0.3], ALTITUDE + ends, "C0", lw=5, label="upright rod")
section.plot(0.3 + ends, [ALTITUDE, ALTITUDE], "C1", lw=5, label="level rod")
section.plot([-0.4, -0.2], [ALTITUDE, ALTITUDE], "C3", lw=2, label="receiver")
section.plot(*ball.location[1:], "ko", label="steel ball")
section.set(
    xlabel="y (m)", ylabel="z (m)", xlim=(-1.5, 1.5), ylim=(-0.7, 1.2), aspect=1
)
section.legend(loc="upper right")

# %%
# What the core gains
# -------------------
# A ``mu_r`` of one leaves the same winding on a plastic rod.


def voltages(instrument, positions, **attitude):
    """Return the host's own response and the ball's share, each by sounding and gate."""
    survey = instrument.survey(positions, **attitude)
    own = td.Simulation(survey, [], host=host).dpred()
    share = td.Simulation(survey, [ball], host=host, part="targets").dpred()
    return own.reshape(-1, len(times)), share.reshape(-1, len(times))


cores = {
    "ferrite": voltages(vehicle("z"), [[0, 0, ALTITUDE]]),
    "plastic": voltages(vehicle("z", mu_r=1), [[0, 0, ALTITUDE]]),
}
_, decays = plt.subplots(figsize=(6.5, 4.2), layout="constrained")
for (name, (own, share)), style in zip(cores.items(), ("-", "--"), strict=True):
    decays.loglog(1e3 * times, own[0], "C9" + style, label=f"sea and seabed, {name}")
    decays.loglog(1e3 * times, share[0], "k" + style, label=f"ball, {name}")
decays.axhline(NOISE, color="C3", lw=1, label="receiver's noise")
decays.set(
    xlabel="Time (ms)", ylabel="Voltage (V)", title="The upright rod, over the ball"
)
decays.legend()

# %%
# The core raises the ball's voltage and the sea's by nearly the same factor, 67 and 68.
# So it gains nothing against the sea: with either rod, the ball is the stronger only
# after about 0.65 ms. The gain is against the receiver's noise. Without the core the
# ball sinks into that noise before 1 ms, and with it the ball is still above it at 10
# ms.
#
# Upright or level
# ----------------
# Fly each rod over the ball, and look at an early gate, where the sea is strong.

y = np.linspace(-2.5, 2.5, 101)
track = np.column_stack([0 * y, y, np.full_like(y, ALTITUDE)])
GATE = 10  # at 0.1 ms
vehicles = {"upright": vehicle("z"), "level": vehicle("y")}
passes = {name: voltages(each, track) for name, each in vehicles.items()}
_, panels = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for panel, (name, (own, share)) in zip(panels, passes.items(), strict=True):
    panel.plot(y, 1e6 * (own + share)[:, GATE], "k", label="with the ball")
    panel.plot(y, 1e6 * own[:, GATE], "C9--", label="sea and seabed alone")
    panel.set(xlabel="y of the vehicle (m)", ylabel="Voltage at 0.1 ms (µV)")
    panel.set_title(f"The {name} rod")
    panel.margins(y=0.25)
    panel.legend(loc="upper left", ncols=2)

# %%
# The ball's anomaly is about as high with either rod, 16 µV and 14 µV, but the
# background is not. The upright rod stands on 278 µV, and the level one on −10 µV. In a
# whole space the level rod would send no flux through this receiver at all, so what
# remains comes from the layering. The level rod's peak is also displaced, by 0.2 m
# along the track.
#
# An unsteady vehicle
# -------------------
# A steady background can be subtracted. What makes false anomalies is its change with
# altitude and pitch, which is drawn here as a share of the ball's peak.

altitudes = ALTITUDE + np.linspace(-0.2, 0.2, 21)
pitches = np.linspace(-10, 10, 21)
heaving = np.outer(altitudes, [0, 0, 1])
hovering = np.tile([0, 0, ALTITUDE], (len(pitches), 1))

by_altitude, by_pitch = {}, {}
_, (heave, tilt) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for name, instrument in vehicles.items():
    own, share = passes[name]
    steady, peak = own[0, GATE], share[:, GATE].max()
    heaved, _ = voltages(instrument, heaving)
    pitched, _ = voltages(instrument, hovering, pitch=pitches)
    by_altitude[name] = 100 * (heaved[:, GATE] - steady) / peak
    by_pitch[name] = 100 * (pitched[:, GATE] - steady) / peak
    heave.plot(altitudes, by_altitude[name], label=f"{name} rod")
    tilt.plot(pitches, by_pitch[name])
scale = {"ylabel": "Change at 0.1 ms (% of the ball's peak)", "ylim": (-110, 110)}
heave.set(xlabel="Altitude (m)", **scale)
tilt.set(xlabel="Pitch (degrees)", **scale)
heave.legend()

# %%
# With the upright rod, a change of 0.2 m in altitude makes an anomaly nearly as high as
# the ball's, while the level rod changes by 2% of it. Pitch does the opposite: 10°
# makes nearly the ball's peak with the level rod, and 15% of it with the upright one.
# So lay the rod level on a vehicle that holds its pitch better than its altitude, and
# stand it upright otherwise.
#
# The model leaves out the ferrite's own viscous decay and the metal of the vehicle,
# both of which a receiver this near would see.

plt.show()
