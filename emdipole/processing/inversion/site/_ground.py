"""The patterns that the ground makes in a sounding's data.

Weakly magnetic ground of susceptibility χ(s) returns the transmitter's mirror image, times
χ / (2 + χ). So its data are a product of that image's coupling to each receiver and of the
soil's own response in each channel.
"""

import numpy as np

from emdipole._checks import Floats
from emdipole.physics.wires._mutual import mutual
from emdipole.processing.inversion._tabulation import Tabulation
from emdipole.simulation._signs import seen_of_relaxations

# In m and radians: the steps that give the change with height and tilt
_STEP = 1e-3
# Viscous soil relaxes evenly in the logarithm of time, far beyond any instrument's gates.
_TIME_CONSTANTS = np.geomspace(1e-7, 10, 33)
# A pattern that adds less than this to those before it is one of them.
_DISTINCT = 0.02


def _image_couplings(form: Tabulation, normal: Floats, level: float) -> Floats:
    """Return each pair's flux from the image in the plane normal·x = level."""
    n_coils = form.layout.wiring.n_coils
    both = form.layout.wiring.chosen(np.tile(np.arange(n_coils), 2))
    mirror = np.eye(3) - 2 * np.outer(normal, normal)
    parts = slice(len(both.origins) // 2, None)
    corners = slice(len(both.corners) // 2, None)
    both.origins[parts] = both.origins[parts] @ mirror + 2 * level * normal
    both.axes[parts] = -both.axes[parts] @ mirror
    both.corners[corners] = both.corners[corners] @ mirror
    fluxes = mutual(both, form.transmitters + n_coils, form.receivers)
    return form.scales * np.nan_to_num(fluxes)


def _by_pair(form: Tabulation) -> Floats:
    """Return the image's couplings, and their change with height, pitch and roll."""
    lowest = form.layout.wiring.origins[:, 2].min()
    level = min(0.0, lowest - 0.03)
    up = np.eye(3)[2]
    usual = _image_couplings(form, up, level)
    planes = [(up + _STEP * each, level) for each in np.eye(3)[:2]]
    changes = [
        _image_couplings(form, *plane) for plane in [(up, level - _STEP), *planes]
    ]
    return np.vstack([usual, np.subtract(changes, usual)])


def _by_column(form: Tabulation) -> Floats:
    """Return the response of viscous soil; in frequency also of magnetic and conductive soil."""
    sampler = form.layout.sampler
    responses = [seen_of_relaxations(sampler, _TIME_CONSTANTS).sum(axis=0)]
    if sampler.is_pointwise:
        responses += [sampler.direct, sampler.s]
    return (np.array(responses)[:, form.channels] / form.units).real


def ground_patterns(form: Tabulation) -> Floats:
    """Return the patterns, shape (n, n_columns, n_pairs); the strongest come first."""
    pairs, columns = _by_pair(form), _by_column(form)
    return np.einsum("ip,jc->ijcp", pairs, columns).reshape(-1, *form.places.shape)


def orthonormal(patterns: Floats) -> Floats:
    """Return the matrix that combines patterns into fewer, which are orthonormal."""
    flat = patterns.reshape(len(patterns), -1)
    combinations = np.zeros((0, len(flat)))
    for own, pattern in zip(np.eye(len(flat)), flat, strict=True):
        own = own - (combinations @ flat @ pattern) @ combinations
        if (size := np.linalg.norm(own @ flat)) > _DISTINCT * np.linalg.norm(pattern):
            combinations = np.vstack([combinations, own / size])
    return combinations
