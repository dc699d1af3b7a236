"""Hosts and tracks that the tests of layers share."""

import numpy as np

import emdipole as ed
from emdipole import frequency_domain as fd
from emdipole import time_domain as td

AIR, SEA = ed.Medium(), ed.Medium(3.3)
VISCOUS_SOIL = ed.Layers([0.0], [AIR, ed.Medium(0.02, 1.005, dchi=0.01)])
SEABED = ed.Layers([6.0, 0.0], [AIR, SEA, ed.Medium(1.0)])


def swaying(n, seed=0, length=6.0, heights=(0.1, 0.9), tilt=4.0):
    """Return random poses as the keywords of `Instrument.survey`."""
    rng = np.random.default_rng(seed)
    across = rng.uniform(-length / 2, length / 2, (n, 2))
    return {
        "positions": np.column_stack([across, rng.uniform(*heights, n)]),
        "heading": rng.uniform(0, 360, n),
        "pitch": rng.uniform(-tilt, tilt, n),
        "roll": rng.uniform(-tilt, tilt, n),
    }


def some_of(poses, chosen):
    return {name: values[chosen] for name, values in poses.items()}


def domain_of(instrument):
    return fd if instrument.times is None else td


def run(instrument, poses, targets, **options):
    """Return an instrument's data, with a row for each sounding."""
    sim = domain_of(instrument).Simulation(
        instrument.survey(**poses), targets, **options
    )
    return sim.dpred().reshape(len(poses["positions"]), -1)


def one_by_one(instrument, poses, targets, **options):
    """Return the same from a survey that has an object for every source."""
    domain = domain_of(instrument)
    survey = domain.Survey(instrument.survey(**poses).source_list)
    data = domain.Simulation(survey, targets, **options).dpred()
    return data.reshape(len(poses["positions"]), -1)
