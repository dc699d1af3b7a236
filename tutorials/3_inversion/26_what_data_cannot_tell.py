"""
What the data cannot tell
=========================

**The question.** An inversion always returns numbers. Which of them come from the data, and
which from the first guess or from a bound?

You will learn to recognise a combination of parameters that is left open and an
interval that ends on a bound, and to check intervals by sampling with emcee.
The data are synthetic, and the noise is assumed.
"""

import emcee
import matplotlib.pyplot as plt
import numpy as np

import emdipole as ed
from emdipole import time_domain as td

cart = ed.Instrument.load("temtads_2x2")
survey = cart.survey([[0, 0]])
PLACE = (0.05, -0.03, -0.3)
guess = ed.Sphere((0, 0, -0.4), radius=0.05, sigma=1e6, mu_r=50)


def inverted(true, noise_floor):
    data = td.Simulation(survey, true).make_synthetic_data(
        None,
        relative_error=0.02,
        noise_floor=noise_floor,
        add_noise=True,
        random_seed=2,
    )
    return ed.invert(td.Simulation(survey, guess), data)


# %%
# Steel shows only a ratio
# ------------------------
# Until late, the decay of a steel ball depends on its conductivity and its permeability only
# through their ratio. Here are two balls with the ratio of the true one, but with half and
# four times its permeability. Their voltages differ from its own by less than the noise.

FLOOR = 4e-8  # V


def strongest_decay(mu_r):
    ball = ed.Sphere(PLACE, 0.04, sigma=5e4 * mu_r, mu_r=mu_r)
    return td.Simulation(survey, ball).dpred().reshape(-1, len(cart.times)).max(axis=0)


true_decay = strongest_decay(100)
error = 100 * np.hypot(0.02, FLOOR / true_decay)
_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.fill_between(1e3 * cart.times, -error, error, color="0.88", label="noise")
for mu_r in 50, 400:
    difference = 100 * (strongest_decay(mu_r) / true_decay - 1)
    ax.semilogx(1e3 * cart.times, difference, label=f"μr = {mu_r}")
ax.set(xlabel="Time (ms)", ylabel="Difference from μr = 100 (%)", ylim=(-12, 12))
ax.legend(title="The strongest pair of coils")

steel = inverted(ed.Sphere(PLACE, 0.04, sigma=5e6, mu_r=100), FLOOR)
print(steel)

# %%
# The best permeability is 43, where the truth is 100, and the interval runs from 37 to 235.
# The notice names the combination that is open, which ``unconstrained`` gives a program.
# In the figure, the dashed ellipses are what the linearised ``covariance`` would claim. They
# leave out the truth. The intervals follow the valley to its ends, and hold it.

steel.plot_pairs(["radius", "sigma", "mu_r"])

# %%
# An interval that ends on a bound
# --------------------------------
# Aluminium is not magnetic, so its permeability lies on the physical bound of 1. The data
# limit it from above only. The table names each end that a bound has set, which
# ``reaches_bound`` tells a program.

aluminium = inverted(ed.Sphere(PLACE, 0.04, sigma=3e7, mu_r=1), FLOOR)
print(aluminium)
print(aluminium.intervals()["targets[0].mu_r"].reaches_bound)

# %%
# A check by sampling
# -------------------
# ``log_posterior`` is a function of the model, for any sampler. Its prior is flat in the
# model's entries within their bounds, and so flat in the logarithm of a positive quantity.
# The walkers start around the best model, as wide as its covariance says. This ball has the
# quieter data of the first tutorial, and the chain is short so that the page runs quickly.

quiet = inverted(ed.Sphere(PLACE, 0.04, sigma=5e6, mu_r=100), noise_floor=0)
walkers = np.random.default_rng(0).multivariate_normal(
    quiet.model, quiet.covariance, 16
)
sampler = emcee.EnsembleSampler(*walkers.shape, quiet.log_posterior)
seeded = np.random.RandomState(0).get_state()
sampler.run_mcmc(emcee.State(walkers, random_state=seeded), 500)
samples = sampler.get_chain(discard=100, thin=5, flat=True)

sampled = np.exp(np.quantile(samples[:, -1], [0.025, 0.975]))
profiled = quiet.intervals()["targets[0].mu_r"]
print(f"μr by sampling: {sampled.round()}; by profile likelihood: {np.round(profiled)}")
quiet.plot_pairs(["radius", "sigma", "mu_r"], samples=samples)

# %%
# The samples fill the boxes of the intervals, which took a small part of the time. Sample
# when you need a function of several parameters, or a prior that is not Gaussian. Walkers
# seldom cross from one minimum to another, so start some at each of ``alternatives``.
#
# What no interval covers
# -----------------------
# An interval counts the stated noise, and takes the instrument, its position and the kind of
# target as exact. A gain that is 10% too high gives as good a fit, and the wrong radius.

data = td.Simulation(survey, ed.Sphere(PLACE, 0.04, 3e7)).make_synthetic_data(
    None, relative_error=0.02, add_noise=True, random_seed=2
)
data.dobs = 1.1 * data.dobs
biased = ed.invert(td.Simulation(survey, guess), data)
print(f"χ² = {biased.misfit:.2f}", biased.intervals(names="radius"))

plt.show()
