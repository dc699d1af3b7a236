"""
Imaging a burial pit
====================

**The question.** A pit holds an unknown number of items, and a pipe runs beside it. Their
anomalies merge into one. Where is the metal, and which of it is compact?

You will learn to image a survey on a mesh with ``ed.image``, to start an inversion from the
image's peaks, and to build an image from SimPEG's sparse regularization. The data are
synthetic, and the noise is assumed.
"""

import gc
import io
from contextlib import redirect_stdout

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
    utils,
)

import emdipole as ed
from emdipole import time_domain as td

utils.get_logger().setLevel("WARNING")
gc.freeze()  # SimPEG collects garbage at every step; this makes that quick

# %%
# The site
# --------
# Five steel balls lie 0.2 to 0.45 m deep. The pipe is modelled as a row of dipoles that are
# strongest along it. The array takes one sounding, with 25 transmitters and 25 receivers.

places = np.array(
    [
        [-0.6, -0.4, -0.25],
        [-0.15, -0.5, -0.4],
        [-0.55, 0.1, -0.45],
        [-0.1, 0.0, -0.2],
        [-0.35, 0.5, -0.3],
    ]
)
radii = [0.03, 0.04, 0.045, 0.025, 0.035]
items = [
    ed.Sphere(place, radius, 5e6, 100)
    for place, radius in zip(places, radii, strict=True)
]
axes = [
    ed.Relaxations(size * np.ones(3), [1e-4, 8e-4, 6e-3]) for size in (4e-5, 1.5e-5)
]
spine = np.linspace([0.45, -0.65, -0.3], [0.6, 0.65, -0.3], 14)
pipe = [ed.OrientedTarget(place, axes, azimuth=7, size=0.015) for place in spine]

array = ed.Instrument.load("temtads_5x5")
survey = array.survey([[0, 0]])
truth = td.Simulation(survey, items + pipe)
floor = 1e-4 * truth.dpred().max()
data = truth.make_synthetic_data(
    None, relative_error=0.02, noise_floor=floor, add_noise=True, random_seed=0
)


def draw_truth(ax, across=1):
    ax.plot(*places[:, [0, across]].T, "o", mfc="none", mec="C3", ms=11, label="balls")
    ax.plot(*spine[:, [0, across]].T, "C3--", label="pipe")
    ax.set(xlabel="x (m)", ylabel=f"{'xyz'[across]} (m)", aspect=1)


figure, ax = plt.subplots(figsize=(6, 4.8), layout="constrained")
own_coil = np.diagonal(data.dobs.reshape(25, 25, -1)[..., 0])
centres = np.array([coil.vertices.mean(axis=0) for coil in array.transmitters.values()])
dots = ax.scatter(*centres[:, :2].T, c=1e3 * own_coil, s=2200, marker="s", cmap="Blues")
figure.colorbar(dots, label="First gate of each coil's own receiver (mV)")
draw_truth(ax)
ax.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), title="The array over the site")
ax.legend(loc="upper right", ncols=2)

# %%
# The coils' own receivers show one broad anomaly. What tells the items apart is in the 600
# other pairs, in which one coil transmits and another receives.
#
# The image
# ---------
# The mesh must hold all the metal that the data see. Its cells here are 8 cm wide. The
# image has a ``strength`` for each cell, which plots as any model does in discretize. Here it
# is summed down the columns for a plan, and along y for a section.

mesh = TensorMesh([[(0.08, 24)], [(0.08, 24)], [(0.08, 9)]], origin="CCN")
image = ed.image(data, mesh)
peaks = np.array([target.location for target in image.targets])


def draw_image(strength, title):
    figure, panels = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
    cube = strength.reshape(mesh.shape_cells, order="F")
    for ax, across in zip(panels, (1, 2), strict=True):
        view = TensorMesh([mesh.h[0], mesh.h[across]], mesh.origin[[0, across]])
        summed = cube.sum(axis=3 - across).ravel(order="F")
        (cells,) = view.plot_image(summed, ax=ax, pcolor_opts={"cmap": "Greys"})
        figure.colorbar(cells, label="Polarizability in the first gate (m³/s)")
        draw_truth(ax, across)
    figure.suptitle(title)
    return panels


for ax, across in zip(draw_image(image.strength, "ed.image"), (1, 2), strict=True):
    ax.plot(*peaks[:, [0, across]].T, "C0+", ms=9, label="peaks")
ax.legend(ncols=3, loc="lower center")

# %%
# Each ball is a spot with a peak of its own, and the pipe is a band. Several peaks share the
# band, and their number and spacing mean nothing.
#
# From peaks to targets
# ---------------------
# The peaks are targets that all have one decay. ``ed.invert`` gives each its own tensor in
# every gate, and its location an interval.

result = ed.invert(td.Simulation(survey, image.targets), data, search=False)
found = np.array([target.location for target in result.targets])
misses = np.linalg.norm(found[:, None] - places, axis=2).min(axis=0)
print(f"χ² = {result.misfit:.2f}; the balls are missed by {(1e3 * misses).round()} mm")

# %%
# An image from SimPEG's pieces
# -----------------------------
# ``MeshSimulation`` is a linear simulation, to which all of SimPEG's tools apply. This one has
# a single number in each cell: the multiple of the image's decay, the same in every
# direction. Sensitivity weights keep the metal from rising to the coils, the bound keeps it
# positive, and ``UpdateIRLS`` makes it compact. The errors are widened, since cubes of 8 cm
# cannot stand for points as well as the noise would ask.

simulation = td.MeshSimulation(survey, mesh, patterns=image.pattern)
peak = np.tile(data.dobs.reshape(625, -1).max(axis=0), 625)
data.noise_floor = floor + 0.003 * peak
data.relative_error = 0.05
sparse = regularization.Sparse(
    mesh, norms=[0, 1, 1, 1], length_scale_x=0.1, length_scale_y=0.1, length_scale_z=0.1
)
optimizer = optimization.ProjectedGNCG(maxIter=18, lower=0, cg_maxiter=15, cg_rtol=1e-3)
problem = inverse_problem.BaseInvProblem(
    data_misfit.L2DataMisfit(data, simulation), sparse, optimizer
)
steps = [
    directives.UpdateSensitivityWeights(every_iteration=False),
    directives.BetaEstimate_ByEig(beta0_ratio=0.1, random_seed=0),
    directives.UpdateIRLS(cooling_factor=5, max_irls_iterations=12),
    directives.UpdatePreconditioner(),
]
with redirect_stdout(io.StringIO()):  # SimPEG's table of iterations
    model = inversion.BaseInversion(problem, steps).run(np.full(mesh.n_cells, 1e-6))
draw_image(model, "Sparse and UpdateIRLS, with isotropic cells")

# %%
# The same features appear, though three of the balls run together, and the pipe is beaded
# because no cell may be stronger along it than across. ``tensor=True`` gives each cell six
# components. Build an image in this way when you have a reference model or other data to join.

plt.show()
