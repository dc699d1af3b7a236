"""
A target in viscous soil
========================

**The question.** An EM61 bobs and tilts as it is wheeled over magnetically viscous soil.
Which of the anomalies along its track is metal, and can the soil and the target be
recovered together?

You will learn to describe viscous soil with ``Layers``, to give an instrument's height
and tilt along a track, and to free the soil's viscosity in an inversion. The soil's
properties are assumed, the instrument is the nominal preset, and the data are synthetic.
"""

import dataclasses

import matplotlib.pyplot as plt
import numpy as np
from discretize import TensorMesh
from simpeg import (
    data_misfit,
    inverse_problem,
    inversion,
    optimization,
    regularization,
)

import emdipole as ed
from emdipole import time_domain as td

# %%
# The soil and the track
# ----------------------
# ``dchi`` is the susceptibility that follows the field with a delay, defined as in
# SimPEG. The z of each position is added to the instrument's own height of 0.42 m. On
# this track the coil sinks by 8 cm in one place, rises by 6 cm in another, and pitches
# by 20° in a third. The soil's surface itself stays flat.


def ground(dchi):
    return ed.Layers([0.0], [ed.Medium(), ed.Medium(sigma=0.01, dchi=dchi)])


def bump(centre):
    return np.exp(-(((y - centre) / 0.5) ** 2))


em61 = ed.Instrument.load("em61")
soil = ground(dchi=0.005)
ball = ed.Sphere((0, 7.0, -0.4), radius=0.04, sigma=5e6, mu_r=100)

y = np.linspace(0, 12, 121)
positions = np.column_stack([0 * y, y, 0.06 * bump(4.0) - 0.08 * bump(2.0)])
pitch = 20 * bump(10.0)
survey = em61.survey(positions, pitch=pitch)

_, section = plt.subplots(figsize=(10, 2.2), layout="constrained")
section.axhspan(-0.8, 0, color="tan")
section.text(0.1, -0.7, "viscous soil")
section.text(0.1, 0.8, "air")
for i in range(10, 120, 10):
    angle = np.radians(pitch[i])
    forward = np.array([np.cos(angle), np.sin(angle)])
    centre = positions[i, 1:] + em61.height * np.array([-np.sin(angle), np.cos(angle)])
    (coil,) = section.plot(*(centre + np.outer([-0.25, 0.25], forward)).T, "C3", lw=2)
coil.set_label("coil, every metre")
section.plot(*ball.location[1:], "ko", label="steel ball")
section.set(xlabel="y (m)", ylabel="z (m)", xlim=(0, 12), ylim=(-0.8, 1), aspect=1)
section.legend(loc="lower right")

# %%
# The soil's decay
# ----------------
# To see the soil's own law, give the instrument an ideal step-off and many gates.

times = np.geomspace(1e-5, 2e-2, 40)
ideal = dataclasses.replace(em61, times=times, waveform=None).survey([[0, 7.0]])
decays = {
    "viscous soil": td.Simulation(ideal, [], host=soil).dpred(),
    "the same soil, not viscous": td.Simulation(ideal, [], host=ground(0)).dpred(),
    "ball's share": td.Simulation(ideal, [ball], host=soil, part="targets").dpred(),
}
_, decay = plt.subplots(figsize=(6.5, 4.2), layout="constrained")
for name, voltage in decays.items():
    decay.loglog(1e3 * times, voltage, label=name)
decay.axvspan(*1e3 * em61.times[[0, -1]], color="0.9", label="the EM61's gates")
decay.set(xlabel="Time (ms)", ylabel="Voltage (V)", title="Step-off, over the ball")
decay.legend()

# %%
# The viscous soil's voltage falls as 1/t. Conduction alone falls as t^−5/2, and is less
# than a thousandth of it in the EM61's gates. The steel ball falls only a little faster
# than the soil, so waiting for a later gate does not uncover it.
#
# False anomalies
# ---------------
# By default a simulation gives the total response, of soil and targets, for each
# sounding's own height and tilt. The synthetic data get an assumed noise of 1%, over
# a small floor. The preset has one turn and 1 A, so its voltages are small.

data = td.Simulation(survey, [ball], host=soil).make_synthetic_data(
    None, relative_error=0.01, noise_floor=5e-11, add_noise=True, random_seed=0
)
soil_alone = td.Simulation(survey, [], host=soil).dpred()


def first_gate(values):
    """Return the first gate of each sounding, in nV."""
    return 1e9 * values.reshape(len(y), -1)[:, 0]


_, profile = plt.subplots(figsize=(10, 3.6), layout="constrained")
profile.plot(y, first_gate(data.dobs), "k.", label="synthetic data")
profile.plot(y, first_gate(soil_alone), label="soil alone")
profile.set(xlabel="y (m)", ylabel="Voltage at 0.216 ms (nV)", xlim=(0, 12))
profile.legend()

# %%
# Only the anomaly at 7 m is metal, and it adds 39% to the soil's voltage. Sinking by 8
# cm at 2 m adds 55%, which is more. Rising by 6 cm at 4 m takes away 26%, and the pitch
# at 10 m, which also lowers the coil a little, adds 14%. A threshold on this profile
# would pick the wrong place first.
#
# The soil and the ball together
# ------------------------------
# Naming ``"host.media[1].dchi"`` in ``free`` puts the soil's viscosity into the model,
# as it is and not as a logarithm. One line cannot tell left from right, so the ball is
# taken to lie under it, and its metal to be known. The inversion is run twice: with the
# true heights and tilts, and as if the coil had been level at its usual height.

guess = ed.Sphere((0, 6.8, -0.6), radius=0.05, sigma=5e6, mu_r=100)


def invert(survey):
    free = ["y", "z", "radius", "host.media[1].dchi"]
    simulation = td.Simulation(survey, [guess], host=ground(0.002), free=free)
    start = simulation.starting_model
    misfit = data_misfit.L2DataMisfit(data, simulation)
    problem = inverse_problem.BaseInvProblem(
        misfit,
        regularization.Smallness(TensorMesh([len(start)]), reference_model=start),
        optimization.ProjectedGNCG(
            maxIter=15,
            lower=np.r_[-1, -1, np.log(0.01), 0],
            upper=np.r_[1, 0.35, np.log(0.08), 0.1],
            cg_maxiter=20,
            cg_rtol=1e-10,
        ),
        beta=0.1,
    )
    return simulation, inversion.BaseInversion(problem).run(start)


level = em61.survey(positions[:, :2])
fits = {"true heights and tilts": invert(survey), "level coil": invert(level)}

# %%
# ``targets_from`` and ``host_from`` turn each model back into a ball and layers.

results = {}
_, residuals = plt.subplots(figsize=(10, 3.6), layout="constrained")
for name, (simulation, model) in fits.items():
    (found,) = simulation.targets_from(model)
    dchi = simulation.host_from(model).media[1].dchi
    residual = (data.dobs - simulation.dpred(model)) / data.standard_deviation
    misfit = np.sqrt(np.mean(residual**2))
    results[name] = found, dchi, misfit
    print(
        f"{name}: dchi {dchi:.5f}, y {found.location[1]:.3f} m, depth "
        f"{-found.location[2]:.3f} m, radius {found.radius:.4f} m, RMS misfit {misfit:.2f}"
    )
    residuals.plot(y, residual.reshape(len(y), -1)[:, 0], ".-", label=name)
residuals.set(xlabel="y (m)", ylabel="Residual at 0.216 ms / noise", xlim=(0, 12))
residuals.legend()

# %%
# With the true heights and tilts, the residuals are noise. The inversion finds the
# soil's ``dchi`` of 0.005 to better than 1%, and the ball's depth of 0.4 m to about 1
# cm. With a level coil it still finds this ball, which lies on a smooth stretch. But
# the misfit is nine times the noise, and the peaks left at 2 m and 10 m look like two
# more targets. Over viscous soil, measure the coil's height and tilt.

plt.show()
