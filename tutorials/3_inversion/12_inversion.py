"""
An inversion in one call
========================

**The question.** One cued sounding has been taken over a metal ball. Where is the ball,
how large is it, what is it made of, and how sure is each answer?

You will learn to run ``ed.invert``, to read its table and figures, to choose and bound the
parameters, and to add a second survey. The data are synthetic, and the noise is assumed.
"""

import matplotlib.pyplot as plt
import numpy as np

import emdipole as ed
from emdipole import frequency_domain as fd
from emdipole import time_domain as td

# %%
# The sounding
# ------------
# The cart has four transmitters and four receivers of three axes each, and records 40
# gates. The ball is of steel, and the noise is 2% of each datum. ``ed.invert`` takes any
# SimPEG ``Data`` that have standard deviations.

cart = ed.Instrument.load("temtads_2x2")
survey = cart.survey([[0, 0]])
true = ed.Sphere((0.05, -0.03, -0.3), radius=0.04, sigma=5e6, mu_r=100)
noise = {"relative_error": 0.02, "add_noise": True, "random_seed": 0}
data = td.Simulation(survey, true).make_synthetic_data(None, **noise)
guess = ed.Sphere((0, 0, -0.4), radius=0.05, sigma=1e6, mu_r=50)

_, ax = plt.subplots(figsize=(6, 4.5), layout="constrained")
ed.plotting.instrument_coils(cart, view="rear", ax=ax)
for ball, label, style in (
    (true, "true ball", {"color": "k"}),
    (guess, "guess", {"fill": False, "ls": "--"}),
):
    ax.add_patch(plt.Circle(ball.location[::2], ball.radius, label=label, **style))
ax.autoscale_view()
ax.legend(loc="lower right")

# %%
# The inversion
# -------------
# A simulation is given the first guess, and by default all of its parameters are free.

result = ed.invert(td.Simulation(survey, guess), data)
print(result)

# %%
# The first line says that the inversion has converged, and that χ² is near 1 for each
# degree of freedom, so only noise is left. The table gives each parameter with its 95%
# interval. The place and the radius are known to a millimetre or better, but the
# conductivity and the permeability only to 12%. The notices under the table say why.
# The data fix little more than their ratio, and other minima with that ratio fit nearly as
# well.
#
# The same numbers are there for a program, and ``targets`` can go into a new simulation.

print(result.targets[0])
print(result.intervals(0.68, names=["z", "radius"]))

# %%
# The fit
# -------
# The data lie on the prediction over all their decades. The residuals scatter by one
# standard deviation, without a pattern. A pattern would mean that the target is no ball, or
# that there is more than one.

result.plot_fit()

# %%
# What trades against what
# ------------------------
# Each panel shows what the data allow of two parameters. A deeper ball must be larger to
# give the same voltage. The conductivity and the permeability lie along a thin line.

result.plot_pairs(["z", "radius", "sigma", "mu_r"])

# %%
# Using what you know
# -------------------
# ``free`` names the parameters to be found, and the others keep the values of the guess.
# With the permeability known, the conductivity is found to 1%.

known = ed.Sphere(guess.location, guess.radius, sigma=1e6, mu_r=100)
simulation = td.Simulation(survey, known, free=["location", "radius", "sigma"])
with_known_mu = ed.invert(simulation, data)
print(with_known_mu)

# %%
# Every parameter has physical bounds, and ``bounds`` replaces those that you name. Where
# a bound ends an interval, and not the data, the table says so.

bounded = ed.invert(td.Simulation(survey, guess), data, bounds={"mu_r": (95, 150)})
print(bounded)

# %%
# A second survey
# ---------------
# Lists of simulations and data are inverted jointly, in either domain or in both. Here a
# GEM-3 has crossed the same ball. It narrows the intervals of the metal only a little,
# because at its frequencies it too sees mostly the ratio.

line = np.linspace(-0.4, 0.4, 5)
grid = ed.Instrument.load("gem3").survey([[x, y] for x in line for y in line])
spectra = fd.Simulation(grid, true).make_synthetic_data(None, noise_floor=1.0, **noise)
simulations = [td.Simulation(survey, guess), fd.Simulation(grid, guess)]
joint = ed.invert(simulations, [data, spectra])
print(joint)

# %%
# The next tutorials build :doc:`the same inversion by hand <25_by_hand>`, and ask
# :doc:`what the data cannot tell <26_what_data_cannot_tell>`.

plt.show()
