"""A level instrument's voltages, from magpylib's fields and series of poles."""

import magpylib
import numpy as np
from scipy.constants import mu_0
from scipy.optimize import nnls

from tests.oracles import poles, precise

# The presets' pulses: the times of their corners, how often they come, and with what sign
_TEMTADS = [-25e-3, -23e-3, -2e-5, 0], 0.05, -1
_PULSES = {
    "temtads_2x2": _TEMTADS,
    "temtads_5x5": _TEMTADS,
    "em61": ([-3.3e-3, -2.3e-3, -1e-4, 0], 1 / 75, 1),
}


def ball_poles(radius, sigma, mu_r):
    amplitudes, rates = poles.sphere_poles(radius, sigma, mu_r)
    return 4 * np.pi / 3 * radius**3 * amplitudes, rates


def shell_poles(radius, inner_radius, sigma, mu_r):
    """Poles that fit the quadrature of the shell's closed form, to about 1e-6."""
    frequencies = np.geomspace(1e-2, 1e7, 300)
    chi = [precise.shell(f, radius, inner_radius, sigma, mu_r) for f in frequencies]
    rates = np.geomspace(1, 1e10, 3000)
    x = np.outer(2 * np.pi * frequencies, 1 / rates)
    design = x / (1 + x**2) / -np.imag(chi)[:, None]
    amplitudes, _ = nnls(design, np.ones(len(design)), maxiter=100_000)
    return 4 * np.pi / 3 * radius**3 * amplitudes, rates


def decay(instrument, series):
    """−dM/dt at the instrument's gates."""
    corners, cycle, sign = _PULSES[instrument.name]
    state = poles.straight_pieces(corners, [0, 1, 1, 0])
    series = [np.atleast_1d(each) for each in series]
    times = instrument.times
    return -poles.off_time(
        series, state, times, derivative=True, cycle=cycle, sign=sign
    )


def axis_of(azimuth, dip):
    a, d = np.radians([azimuth, dip])
    return np.array([np.sin(a) * np.cos(d), np.cos(a) * np.cos(d), -np.sin(d)])


def tensors(axial, transverse=None, axis=(0, 0, 1)):
    transverse = axial if transverse is None else transverse
    along = np.outer(axis, axis)
    return np.multiply.outer(axial, along) + np.multiply.outer(
        transverse, np.eye(3) - along
    )


def _fields(coils, points):
    wires = [
        magpylib.current.Polyline(
            current=coil.n_turns, vertices=np.vstack([coil.vertices, coil.vertices[:1]])
        )
        for coil in coils.values()
    ]
    return magpylib.getH(wires, points.reshape(-1, 3)).reshape(
        len(wires), *points.shape
    )


def voltages(instrument, positions, locations, each_tensors):
    """The data of dipoles with these tensors (n_gates, 3, 3), under points (x, y)."""
    coils = np.c_[positions, np.full(len(positions), instrument.height)]
    points = np.asarray(locations)[None] - coils[:, None]
    sent, sensed = (
        _fields(each, points)
        for each in (instrument.transmitters, instrument.receivers)
    )
    flux = np.einsum("tsni,ngij,rsnj->strg", sent, each_tensors, sensed, optimize=True)
    return mu_0 * instrument.current * flux.ravel()
