"""
The same inversion from SimPEG's pieces
=======================================

**The question.** What does ``ed.invert`` do, and how do you change a part of it?

You will learn to build the inversion of :doc:`the first tutorial <12_inversion>` from a
misfit, a regularization, an optimiser and directives, to see where such a descent can
stop, and to hand single pieces to ``ed.invert``. The data are synthetic.
"""

import gc

import matplotlib.pyplot as plt
import numpy as np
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

gc.freeze()  # SimPEG collects garbage at every step; this makes that quick

survey = ed.Instrument.load("temtads_2x2").survey([[0, 0]])
true = ed.Sphere((0.05, -0.03, -0.3), radius=0.04, sigma=5e6, mu_r=100)
data = td.Simulation(survey, true).make_synthetic_data(
    None, relative_error=0.02, add_noise=True, random_seed=0
)

# %%
# The model and its bounds
# ------------------------
# The model holds the offsets from the guessed location in metres, and the logarithms of
# the positive quantities. ``bounds`` gives the physical range of each entry.

guess = ed.Sphere((0, 0, -0.4), radius=0.05, sigma=1e6, mu_r=50)
simulation = td.Simulation(survey, guess)
start = simulation.starting_model
lower, upper = simulation.bounds
for name, *entries in zip(simulation.model_names, lower, start, upper, strict=True):
    print(f"{name:24}", *(f"{each:8.2f}" for each in entries))

# %%
# The pieces
# ----------
# Six parameters need no smoothing. A ``Smallness`` pulls towards the guess, which steadies
# the first steps, and is then cooled away. Its mesh only counts the parameters. The
# conjugate gradients must be run to a tight tolerance, since the data are far more sensitive
# to some entries than to others.

misfit = data_misfit.L2DataMisfit(data, simulation)
counter = TensorMesh([len(start)])
pull = regularization.Smallness(counter, reference_model=start)
optimizer = optimization.ProjectedGNCG(
    maxIter=20,
    lower=lower,
    upper=upper,
    cg_maxiter=30,
    cg_rtol=1e-8,
    tolF=1e-9,
    tolX=1e-9,
)
problem = inverse_problem.BaseInvProblem(misfit, pull, optimizer, beta=1e5)
cooling = directives.BetaSchedule(coolingFactor=5, coolingRate=1)
model = inversion.BaseInversion(problem, [cooling]).run(start)

# %%
# Where it has stopped
# --------------------
# The Jacobian gives linearised standard errors, which for logarithms are relative.

(by_hand,) = simulation.targets_from(model)
weighted = misfit.W @ simulation.getJ(model)
errors = np.sqrt(np.diag(np.linalg.inv(weighted.T @ weighted)))
print(by_hand, f"The permeability's standard error is {errors[-1]:.0%}.", sep="\n")

# %%
# The place and the radius are right, but the permeability is half of the true one, with
# an error of 1%. Nothing in the log shows a fault. To see what has happened, hold
# the permeability at one value after another, and fit the rest each time.

permeabilities = np.geomspace(51, 140, 25)
profile = []
for mu_r in permeabilities:
    held = ed.Sphere(by_hand.location, by_hand.radius, sigma=5e4 * mu_r, mu_r=mu_r)
    rest = td.Simulation(survey, held, free=["location", "radius", "sigma"])
    fit = ed.invert(rest, data, directives=[], search=False)
    profile.append(np.sum(((fit.predicted - data.dobs) / data.standard_deviation) ** 2))

_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.plot(permeabilities, profile, label="best fit at this permeability")
ax.plot(by_hand.mu_r, misfit(model), "C3o", label="where the descent stopped")
ax.axvline(true.mu_r, color="k", ls=":", label="truth")
ax.set(xlabel="Relative permeability", ylabel="χ² of 1920 data")
ax.legend()

# %%
# The valley has three minima, and a descent from the guess stops in the first that it
# comes to, however long it runs. ``ed.invert`` therefore walks along the valley after
# its descent, and that search can follow your own optimiser too.
#
# Swapping a piece
# ----------------
# ``optimizer``, ``regularization``, ``beta`` and ``directives`` each take the place of one
# default. The result has the usual table, and SimPEG's log and objects as well.

optimizer = optimization.ProjectedGNCG(maxIter=30, cg_maxiter=30, cg_rtol=1e-8)
searched = ed.invert(simulation, data, optimizer=optimizer, search=True)
print(searched)
print(searched.inversion.invProb.opt.name)

# %%
# A regularization of your own is a prior, and counts in the intervals. SimPEG's objective
# is −2 times the logarithm of the posterior, so a weight is one over a variance. Suppose that
# this steel's conductivity is known to 2%. Cells of unit width leave the weights as given.

reference, weights = start.copy(), np.zeros(len(start))
sigma = simulation.model_names.index("targets[0].sigma")
reference[sigma], weights[sigma] = np.log(5e6), 0.02**-2
cells = TensorMesh([np.ones(len(start))])
prior = regularization.Smallness(
    cells, reference_model=reference, weights={"prior": weights}
)
with_prior = ed.invert(simulation, data, regularization=prior)
print(with_prior)

# %%
# The permeability is now known as well as the conductivity, since the data fix their ratio.

plt.show()
