"""Synthetic data that the engine did not make, with their truth and a first guess."""

from functools import cache
from typing import NamedTuple

import numpy as np
from simpeg.data import Data

import emdipole as ed
from emdipole import time_domain as td
from tests.oracles import instruments as oracle

PLACE = (0.05, -0.03, -0.3)
SIGMA, MU_R = "targets[0].sigma", "targets[0].mu_r"
LINES = [[x, y] for x in np.linspace(-1.5, 1.5, 7) for y in np.linspace(-1.5, 1.5, 21)]


class Case(NamedTuple):
    survey: object
    clean: np.ndarray
    floor: float
    guess: ed.Target
    truth: dict

    def data(self, seed):
        noise = np.random.default_rng(seed).normal(size=len(self.clean))
        observed = self.clean + np.hypot(0.02 * self.clean, self.floor) * noise
        return Data(self.survey, observed, relative_error=0.02, noise_floor=self.floor)

    def simulation(self, **options):
        return td.Simulation(self.survey, [self.guess], **options)


def _case(name, positions, place, tensors, floor, guess, truth):
    instrument = ed.Instrument.load(name)
    clean = oracle.voltages(instrument, positions, [place], [tensors(instrument)])
    truth = {f"location.{k}": v for k, v in zip("xyz", place, strict=True)} | truth
    named = {f"targets[0].{k}": v for k, v in truth.items()}
    floor = floor * np.abs(clean).max()
    return Case(instrument.survey(positions), clean, floor, guess, named)


def _ball(series, guess, name="temtads_2x2", **metal):
    def tensors(instrument):
        return oracle.tensors(oracle.decay(instrument, series(**metal)))

    return _case(name, [[0, 0]], PLACE, tensors, 0.0, guess, metal)


@cache
def steel(name="temtads_2x2"):
    guess = ed.Sphere((0, 0, -0.4), 0.05, 1e6, 50)
    return _ball(oracle.ball_poles, guess, name, radius=0.04, sigma=5e6, mu_r=100.0)


@cache
def aluminium():
    guess = ed.Sphere((0, 0, -0.4), 0.05, 1e7, 2)
    return _ball(oracle.ball_poles, guess, radius=0.04, sigma=3e7, mu_r=1.0)


@cache
def shell():
    guess = ed.Sphere((0, 0, -0.4), 0.06, 3e6, 50, inner_radius=0.05)
    metal = {"radius": 0.05, "inner_radius": 0.045, "sigma": 5e6, "mu_r": 100.0}
    return _ball(oracle.shell_poles, guess, **metal)


@cache
def oriented(azimuth=35.0, dip=25.0):
    relaxations = (1e-3, 1.5e-3), (3e-4, 6e-4)

    def tensors(instrument):
        decays = [oracle.decay(instrument, (a, 1 / tau)) for a, tau in relaxations]
        return oracle.tensors(*decays, oracle.axis_of(azimuth, dip))

    truth = {"orientation.azimuth": azimuth, "orientation.dip": dip}
    for i, (amplitude, tau) in enumerate(relaxations):
        truth[f"axes[{i}].amplitudes[0]"] = amplitude
        truth[f"axes[{i}].time_constants[0]"] = tau
    axes = [ed.Relaxations(5e-4, 1e-3), ed.Relaxations(3e-4, 1e-3)]
    guess = ed.OrientedTarget((0, 0, -0.4), axes, size=0.05)
    return _case("em61", LINES, (0.1, -0.1, -0.5), tensors, 5e-3, guess, truth)


def covered(case, intervals):
    """Whether each true value lies in its interval."""
    return {k: intervals[k][0] <= v <= intervals[k][1] for k, v in case.truth.items()}
