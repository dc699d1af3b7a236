"""Seeded synthetic scenes for images, from magpylib's fields and series of poles."""

import numpy as np
from discretize import TensorMesh
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from simpeg.data import Data

import emdipole as ed
from tests.oracles import instruments as oracle

ARRAY = ed.Instrument.load("temtads_5x5")
MESH = TensorMesh([[(0.08, 28)], [(0.08, 28)], [(0.08, 11)]], origin="CCN")


def random_tensors(rng, instrument):
    """A ball, a rod or a plate, of steel or aluminium, within ten in volume."""
    radius = 0.025 * 10 ** (rng.uniform() / 3)
    metal = (5e6, 100) if rng.uniform() < 0.7 else (3e7, 1)
    axial = oracle.decay(instrument, oracle.ball_poles(radius, *metal))
    factor = rng.choice([0.65, 1, 1.3])
    transverse = oracle.decay(instrument, oracle.ball_poles(factor * radius, *metal))
    axis = oracle.axis_of(rng.uniform(0, 360), np.degrees(np.arcsin(rng.uniform())))
    return oracle.tensors(axial, transverse, axis)


def noisy(rng, instrument, positions, places, tensors, floor=1e-4):
    clean = oracle.voltages(instrument, positions, places, tensors)
    floor = floor * np.abs(clean).max()
    observed = clean + rng.normal(0, np.hypot(0.02 * clean, floor))
    return Data(
        instrument.survey(positions), observed, relative_error=0.02, noise_floor=floor
    )


def six_items(seed):
    """Two rows of three, 0.5 m apart and 0.15 to 0.45 m deep, turned and shifted at random."""
    rng = np.random.default_rng(seed)
    grid = np.add.outer([-0.5, 0, 0.5], [-0.25j, 0.25j]).ravel()
    across = grid * np.exp(2j * np.pi * rng.uniform()) + rng.uniform(-0.1, 0.1, 2) @ [
        1,
        1j,
    ]
    places = np.c_[across.real, across.imag, -rng.uniform(0.15, 0.45, 6)]
    tensors = [random_tensors(rng, ARRAY) for _ in places]
    return places, noisy(rng, ARRAY, [[0, 0]], places, tensors)


def under_one_pair(seed):
    """An item 0.2 to 0.6 m deep, under lines of an EM61 that are 0.5 m apart."""
    rng = np.random.default_rng(seed)
    instrument = ed.Instrument.load("em61")
    places = np.r_[rng.uniform(-0.25, 0.25, 2), -rng.uniform(0.2, 0.6)][None]
    lines = [
        [x, y] for x in np.linspace(-1.5, 1.5, 7) for y in np.linspace(-1.5, 1.5, 21)
    ]
    tensors = [random_tensors(rng, instrument)]
    return places, noisy(rng, instrument, lines, places, tensors, floor=2e-3)


def line(seed):
    """A level pipe of 1.2 m, as 41 dipoles that are three times as strong along it."""
    rng = np.random.default_rng(seed)
    axis = oracle.axis_of(rng.uniform(0, 180), 0)
    middle = np.r_[rng.uniform(-0.1, 0.1, 2), -rng.uniform(0.2, 0.45)]
    places = middle + np.outer(np.linspace(-0.6, 0.6, 41), axis)
    decay = oracle.decay(ARRAY, oracle.ball_poles(0.015, 5e6, 100))
    tensors = [oracle.tensors(3 * decay, decay, axis)] * len(places)
    return middle, axis, noisy(rng, ARRAY, [[0, 0]], places, tensors)


def misses(places, targets):
    """Each item's distance from a target of its own."""
    distances = cdist(
        places, [each.location for each in targets] + len(places) * [3 * [1e3]]
    )
    return distances[linear_sum_assignment(distances)]


def along_and_across(image, middle, axis):
    """The strength in each 0.2 m of the line over their mean, and its share within 0.2 m."""
    away = MESH.cell_centers - middle
    along = away @ axis
    is_near = np.linalg.norm(away - np.outer(along.clip(-0.6, 0.6), axis), axis=1) < 0.2
    # Windows with soft edges, which the rows of cells do not alias
    windows = np.maximum(
        1 - np.abs(np.subtract.outer(np.linspace(-0.45, 0.45, 19), along)) / 0.1, 0
    )
    parts = windows @ image.strength
    return parts / parts.mean(), image.strength[is_near].sum() / image.strength.sum()
