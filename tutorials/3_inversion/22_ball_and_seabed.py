"""
A ball and the seabed together
==============================

**The question.** Under water, the early gates hold mostly the response of sea and seabed,
and the seabed's conductivity is seldom known. Can one inversion of the total voltage
recover both it and a buried ball, with no background subtracted?

You will learn to free a layer's conductivity beside a target's parameters, to invert with
SimPEG's own classes, and to get errors from the Jacobian. The data are synthetic, the
instrument is made up, and the conductivities and the noise are assumed.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from discretize import TensorMesh
from simpeg import (
    data_misfit,
    directives,
    inverse_problem,
    inversion,
    optimization,
    regularization,
)

import emdipole as ed
from emdipole import time_domain as td

# %%
# A synthetic survey
# ------------------
# A sled flies three lines over the ball, 0.8 m above the seabed, and rises and sinks by
# 0.1 m as it goes. Its altitude is taken to be measured, as are the depth and the
# conductivity of the water. The noise is 2% of each datum, over a floor of 20 nV.


def layers(seabed):
    return ed.Layers([8.0, 0.0], [ed.Medium(), ed.Medium(3.3), ed.Medium(seabed)])


times = np.geomspace(5e-5, 1e-2, 14)
sled = ed.Instrument(
    "sled",
    {"Tx": ed.CircularCoil((0, 0, 0), 0.5, n_turns=20)},
    {"Rx": ed.CircularCoil((0, 0, 0), 0.15, n_turns=100)},
    height=0.8,
    current=10,
    times=times,
)
line = np.linspace(-2, 2, 17)
positions = np.array(
    [(x, y, 0.1 * np.sin(2 * y + 3 * x)) for x in (-0.7, 0, 0.7) for y in line]
)
survey = sled.survey(positions)

true = ed.Sphere((0.15, -0.2, -0.5), radius=0.08, sigma=4e6, mu_r=80)
TRUE_SEABED = 0.8  # S/m
data = td.Simulation(survey, [true], host=layers(TRUE_SEABED)).make_synthetic_data(
    None, relative_error=0.02, noise_floor=2e-8, add_noise=True, random_seed=0
)

# %%
# The model
# ---------
# The guess is wrong in every free parameter. ``free`` names those of the ball, and then
# the conductivity of ``media[2]``, the seabed, which enters the model as its logarithm.
# These gates see only the ratio of the steel's conductivity to its permeability, so the
# permeability is taken to be known.
# With ``part="total"``, the default, the data hold the host's own response as well.

guess = ed.Sphere((-0.2, 0.3, -0.9), radius=0.05, sigma=1e6, mu_r=80)
simulation = td.Simulation(
    survey,
    [guess],
    host=layers(2.5),
    free=["location", "radius", "sigma", "host.media[2].sigma"],
    part="total",
)
start = simulation.starting_model
print(*simulation.model_names, sep="\n")

middle = slice(len(line), 2 * len(line))
_, section = plt.subplots(figsize=(6.5, 4), layout="constrained")
section.axhspan(0, 1.5, color="lightblue")
section.axhspan(-1.3, 0, color="tan")
section.text(-2.2, 1.25, "sea, 3.3 S/m, 8 m deep")
section.text(-2.2, -1.15, "seabed, conductivity unknown")
section.plot(line, sled.height + positions[middle, 2], "C3.:", label="soundings")
section.plot([-0.5, 0.5], [sled.height] * 2, "C0", lw=3, label="transmitter")
section.plot(*true.location[1:], "ko", label="true ball")
section.plot(*guess.location[1:], "kx", label="guess")
section.set(
    xlabel="y (m)", ylabel="z (m)", xlim=(-2.3, 2.3), ylim=(-1.3, 1.5), aspect=1
)
section.set_title("The middle line")
section.legend(loc="lower right")

# %%
# The inversion
# -------------
# A pull towards the guess steadies the first steps, and is then cooled away. The bounds
# keep the ball in the seabed. The first three are offsets from the guess, in metres.

misfit = data_misfit.L2DataMisfit(data, simulation)
problem = inverse_problem.BaseInvProblem(
    misfit,
    regularization.Smallness(TensorMesh([len(start)]), reference_model=start),
    optimization.ProjectedGNCG(
        maxIter=10,
        lower=np.r_[-1, -1, -1, np.log([0.01, 1e5, 0.05])],
        upper=np.r_[1, 1, 0.55, np.log([0.12, 1e8, 5])],
        cg_maxiter=20,
        cg_rtol=1e-6,
    ),
    beta=1e4,
)
cooling = directives.BetaSchedule(coolingFactor=5, coolingRate=1)
model = inversion.BaseInversion(problem, [cooling]).run(start)

# %%
# The result and its errors
# -------------------------
# ``targets_from`` and ``host_from`` turn the model back into a ball and layers. The
# Jacobian gives the covariance of the model. The error of a logarithm is a relative one,
# so it is multiplied by the value.

(recovered,) = simulation.targets_from(model)
seabed = simulation.host_from(model).media[2].sigma
weighted = misfit.W @ simulation.getJ(model)
covariance = np.linalg.inv(weighted.T @ weighted)
errors = np.sqrt(np.diag(covariance))


def values(ball, seabed):
    return np.r_[ball.location, ball.radius, ball.sigma / 1e6, seabed]


labels = ["x (m)", "y (m)", "z (m)", "radius (m)", "ball (MS/m)", "seabed (S/m)"]
table = pd.DataFrame(
    {
        "true": values(true, TRUE_SEABED),
        "start": values(guess, simulation.host.media[2].sigma),
        "recovered": values(recovered, seabed),
        "error": errors * np.r_[1, 1, 1, values(recovered, seabed)[3:]],
    },
    index=labels,
)
rms = np.sqrt(misfit(model) / survey.nD)
print(table.round(4))
print(f"RMS misfit: {rms:.2f}")

# %%
# The RMS misfit is one, so the data are fitted to their noise, and every value lies
# within two standard errors of the truth. The ball is placed to half a centimetre, and
# the seabed's conductivity is known to better than 1%. These errors count only the
# noise. They take the altitudes, the water and the steel's permeability as exact, so
# those of a real survey will be larger.
#
# The fit
# -------
# A simulation with no targets gives the response of the recovered layers alone.

background = td.Simulation(survey, [], host=simulation.host_from(model)).dpred()
_, (decay, profile) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for voltage, style, label in [
    (data.dobs, "k.", "synthetic data"),
    (simulation.dpred(start), "C1--", "start"),
    (simulation.dpred(model), "C0-", "recovered"),
    (background, "C2:", "recovered, without the ball"),
]:
    on_line = 1e6 * voltage.reshape(len(positions), -1)[middle]
    decay.loglog(1e3 * times, on_line[7], style, label=label)
    profile.plot(line, on_line[:, 5], style)
decay.set(
    xlabel="Time (ms)", ylabel="Voltage (µV)", title="The sounding nearest the ball"
)
profile.set(
    xlabel="y (m)",
    ylabel=f"Voltage at {1e3 * times[5]:.2f} ms (µV)",
    title="The middle line",
)
decay.legend()

# %%
# The early gates follow the curve without the ball, and so tell the seabed's
# conductivity. After 1 ms the ball gives most of the voltage. Along the line, the gate
# at 0.38 ms holds both: the ball's anomaly stands on a background that rises and sinks
# with the sled. The start's background is higher than the data's peak, because its
# seabed conducts three times too well.
#
# What trades against what
# ------------------------
# Scaling the covariance by the errors gives their correlations.

correlation = covariance / np.outer(errors, errors)
figure, matrix = plt.subplots(figsize=(6, 4.8), layout="constrained")
image = matrix.imshow(correlation, cmap="RdBu_r", vmin=-1, vmax=1)
names = ["x", "y", "z", "ln radius", "ln σ, ball", "ln σ, seabed"]
matrix.set_xticks(range(len(names)), names, rotation=45, ha="right")
matrix.set_yticks(range(len(names)), names)
matrix.set(xlabel="Parameter", ylabel="Parameter")
figure.colorbar(image, label="Correlation of the errors")

# %%
# The horizontal position is nearly independent of everything else. The radius trades
# most with z, since a deeper ball must be larger to give the same voltage, and nearly
# as much with the ball's conductivity. The seabed's conductivity has a correlation of
# −0.6 with the radius: voltage that is wrongly given to the seabed is taken from the
# ball. A seabed fixed at a wrong value would therefore bias the ball's size, which is
# the reason to recover the two together.

plt.show()
