"""
A target in the seabed
======================

**The question.** A loop is towed 1 m over the seabed, in which a steel ball is buried.
What does the sea change, and is a whole space of sea water a good enough model of it?

You will learn to describe air, sea and seabed as ``Layers``, and to tell apart the three
things that they do to a survey. They have a response of their own, they attenuate and
delay the fields on their way to the target and back, and they carry currents that the
target channels. All conductivities and sizes are assumed.
"""

import matplotlib.pyplot as plt
import numpy as np

import emdipole as ed
from emdipole import frequency_domain as fd
from emdipole import time_domain as td

# %%
# Air, sea and seabed
# -------------------
# ``Layers`` takes the elevations of the interfaces from the top down, with z up, and one
# medium more than there are interfaces. Here the seabed is at z = 0, under 5 m of water.
# A single ``Medium`` fills all space, and serves for comparison.

air, sea, seabed = ed.Medium(), ed.Medium(sigma=3.3), ed.Medium(sigma=1.0)
layers = ed.Layers([5.0, 0.0], [air, sea, seabed])
hosts = {"air, sea and seabed": layers, "whole space of sea water": sea}
ALTITUDE, DEPTH = 1.0, 0.5  # m


def loop(x=0.0):
    return ed.CircularCoil((x, 0, ALTITUDE), radius=0.5, n_turns=10)


def ball(channelling=None):
    return ed.Sphere((0, 0, -DEPTH), 0.08, 5e6, mu_r=100, channelling=channelling)


_, section = plt.subplots(figsize=(6.5, 4.2), layout="constrained")
section.axhspan(0, 5, color="lightblue")
section.axhspan(-1.5, 0, color="tan")
for z, name in (5.4, "air"), (4.3, "sea, 3.3 S/m"), (-1.2, "seabed, 1 S/m"):
    section.text(-3.8, z, name)
section.plot([-4, 4], [ALTITUDE, ALTITUDE], "k:", lw=1, label="track")
section.plot([-0.5, 0.5], [ALTITUDE, ALTITUDE], "C3", lw=3, label="loop")
section.plot(0, -DEPTH, "ko", label="steel ball")
section.set(xlabel="x (m)", ylabel="z (m)", xlim=(-4, 4), ylim=(-1.5, 6))
section.legend(loc="center right")

# %%
# The sea's own decay
# -------------------
# The loop both transmits and receives. With an empty list of targets a simulation gives
# the host's own response, and with ``part="targets"`` the target's share without it.

times = np.geomspace(1e-5, 1e-2, 61)
sounding = td.Survey([td.sources.Loop([td.receivers.Voltage(loop(), times)], loop())])
own = {name: td.Simulation(sounding, [], host=h).dpred() for name, h in hosts.items()}
in_seabed = td.Simulation(sounding, [ball()], host=layers, part="targets").dpred()
in_air = td.Simulation(sounding, [ball()]).dpred()

_, decays = plt.subplots(figsize=(6.5, 4.2), layout="constrained")
for name, voltage in own.items():
    decays.loglog(1e3 * times, voltage, label=f"{name}, no ball")
    last = times[voltage > in_seabed][-1]
    print(f"{name}: stronger than the ball until {1e3 * last:.2f} ms")
decays.loglog(1e3 * times, in_seabed, "C2", lw=3, label="ball's share in the seabed")
decays.loglog(1e3 * times, in_air, "k--", lw=1, label="ball in air")
decays.set(
    xlabel="Time (ms)", ylabel="Voltage (V)", title="Right over the ball, at 1 A"
)
decays.legend()

# %%
# At first the sea's voltage is thousands of times the ball's, but it falls faster, and
# the ball is the stronger after 0.8 ms. A whole space puts that moment at 2.5 ms. Its
# voltage is five times too large at 1 ms, because by then the currents have spread into
# the seabed and up to the surface, where it assumes more sea water.
#
# The ball's own share arrives a little late, and is within 1% of that in air from 1 ms
# on.
#
# Attenuation and delay
# ---------------------
# What the host does to the ball's share is plainest in the frequency domain, as the
# ratio of that share to the one in air. Its size is the attenuation, and its phase the
# delay.


def share(target, host, frequencies, places=(0.0,)):
    """Return the target's complex voltage at each place and frequency."""
    sources = [
        fd.sources.Loop([fd.receivers.Voltage(loop(x), "both")], loop(x), frequency)
        for x in places
        for frequency in frequencies
    ]
    simulation = fd.Simulation(fd.Survey(sources), [target], host=host, part="targets")
    return simulation.dpred().view(complex)


frequencies = np.geomspace(100, 1e5, 31)
ratios = {
    name: share(ball(), host, frequencies) / share(ball(), air, frequencies)
    for name, host in hosts.items()
}
_, (size, phase) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for name, ratio in ratios.items():
    size.semilogx(frequencies, np.abs(ratio), label=name)
    phase.semilogx(frequencies, -np.angle(ratio, deg=True), label=name)
size.set(xlabel="Frequency (Hz)", ylabel="Amplitude / amplitude in air")
phase.set(xlabel="Frequency (Hz)", ylabel="Phase lag behind air (degrees)")
size.legend()

# %%
# Up to 1 kHz the ball loses less than 1% of its amplitude, and lags by less than 3°. At
# 10 kHz it loses 7% and lags by 19°, so the delay shows well before the attenuation
# does. The whole space overstates both, since the seabed conducts less than the water.
#
# Channelled current
# ------------------
# The loop drives currents through the seabed. Bare metal draws them in, and painted or
# corroded metal turns them aside. Either makes an electric dipole, which ``channelling``
# adds to the ball's magnetic one.

track = np.linspace(-4, 4, 81)
profiles = {
    kind: share(ball(kind), layers, [3e4], track)
    for kind in (None, "bare", "insulated")
}
_, profile = plt.subplots(figsize=(6.5, 4.2), layout="constrained")
for kind, voltage in profiles.items():
    profile.semilogy(track, np.abs(voltage), label=kind or "no channelling")
profile.set(xlabel="x of the loop (m)", ylabel="Amplitude of the ball's share (V)")
profile.set_title("Along the track, at 30 kHz")
profile.legend()

# %%
# Right over the ball the three curves meet, because no current flows on the loop's
# axis. With the loop 2 m to one side, a bare ball gives 74% more than its magnetic
# dipole alone, and an insulated one 23% less. Channelling thus changes the width of the
# anomaly and not its peak.
#
# So a model of the background needs the layers. The target's share needs them at high
# frequencies and early times, and is otherwise much as in air.

plt.show()
