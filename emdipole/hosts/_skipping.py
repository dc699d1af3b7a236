"""How far from a target an instrument's soundings still see it."""

from collections.abc import Callable

import numpy as np
from scipy.constants import mu_0

from emdipole._checks import Complexes, Floats, Indices, varied
from emdipole.hosts._medium import FREE_SPACE, Medium
from emdipole.hosts._setting import Setting
from emdipole.hosts._static_fields import StaticFields
from emdipole.physics.layers._resolution import undamped
from emdipole.transforms._channels import Sampler

# A target's M at a sampler's nodes in a medium, with an electric dipole as a seventh entry
Responds = Callable[[Sampler, Medium], Complexes]

# Gates in which a target is this much weaker than in its best count as only this weak.
_FAINTEST = 1e-3
# The distances that are tried, over the one at which a static coupling becomes negligible
_FURTHER = np.geomspace(1, 1e4, 42)


def _couplings(
    setting: Setting,
    spectrum: Complexes,
    around: Medium,
    through: Medium,
    distances: Floats,
) -> Floats:
    """Return the size of a dipole's echo from a target, (n_distances, n_channels).

    It is that in a whole space of the medium `through`, and for M = 1 in air it is 1/d⁶.
    """
    sampler = setting.sampler
    s = sampler.at_nodes().s
    d = distances[:, None]
    x = through._gamma(s) * d
    decay = np.exp(-2 * x)
    echoes = [((1 + x) / d**3) ** 2 * decay * each for each in spectrum.T[:3]]
    echoes += [
        ((1 + x + x * x) / d**3) ** 2 / 4 * decay * each for each in spectrum.T[:3]
    ]
    if spectrum.shape[1] > 6:
        currents = s * mu_0 * around._admittivity(s) * spectrum[:, 6]
        echoes.append(((1 + x) / d**2) ** 2 / 4 * decay * currents)
    channels = np.arange(len(sampler.channels))
    return np.abs(sampler.from_nodes(np.array(echoes), channels)).max(axis=0)


def _reach_in_host(
    setting: Setting, around: Medium, responds: Responds, near: float
) -> float:
    """Return the distance at which a target that is as strong as from `near` is negligible.

    A host's late field, and an electric dipole's, fall off more slowly than 1/d³.
    """
    nodes = setting.sampler.at_nodes()
    nearest = np.array([near])
    if setting.sampler.is_pointwise:
        spectrum = responds(nodes, around)
        # `near` allows for the attenuation already.
        (peaks,) = _couplings(setting, spectrum, around, FREE_SPACE, nearest)
    else:
        # Without a sphere's growth, which only the attenuation on its way makes up for
        spectrum = responds(nodes, varied(around, sigma=1e-9 * around.sigma))
        (peaks,) = _couplings(setting, spectrum, around, around, nearest)
        peaks = np.maximum(peaks, _FAINTEST * peaks.max())
    distances = near / setting.tolerance ** (1 / 6) * _FURTHER
    media = sorted(setting.host._media, key=lambda each: each.sigma)
    paths = {around, media[-1], *[FREE_SPACE] * (len(media) > 1)}
    echoes = [_couplings(setting, spectrum, around, each, distances) for each in paths]
    counts = (np.array(echoes) > setting.tolerance * peaks).any(axis=(0, 2))
    return float(np.r_[distances, np.inf][np.flatnonzero(counts).max(initial=-1) + 1])


def soundings_that_matter(
    setting: Setting,
    location: Floats,
    responds: Responds,
    strongest: Callable[[Floats], float],
) -> Indices:
    """Return all soundings but those where gain·|h_tx|·|h_rx| is negligible.

    That is, under the tolerance times its largest value at the nearest sounding, which
    `strongest` finds from a size for each coil. A coil is a sheet of dipoles, so in air
    |h| ≤ area / 2πd³ at a distance d from all of it.
    """
    coils, host, sampler = setting.coils, setting.host, setting.sampler
    poses = coils.poses
    if poses is None or not setting.tolerance:
        return np.arange(len(coils.track))
    nearest = poses.nearest(location)
    reach = coils.wiring.reach()
    fields = StaticFields(coils, nearest, location, np.zeros(3)).fields
    peak = strongest(np.linalg.norm(fields[:, 0], axis=1))
    bound = strongest(coils.wiring.spanned_areas() / (2 * np.pi))
    # Magnetic layers strengthen one leg or weaken it by no more than their contrast.
    mus = [each.mu_r + share * each.dchi for each in host._media for share in (0, 1)]
    bound *= (max(mus) / min(mus)) ** 4
    waves = 0.0
    if sampler.is_pointwise and not host._is_static:
        gammas = np.array([each._gamma(sampler.s) for each in host._media])
        waves = undamped(gammas)
        # The highest frequency may be attenuated all the way to the nearest sounding.
        distance = np.linalg.norm(poses.positions[nearest[0]] - location) + reach
        first, last = host._layer_at(location[2] + distance * np.array([1, -1]))
        peak *= np.exp(-2 * gammas[first : last + 1].real.max() * distance)
    if bound >= 1e60 * setting.tolerance * peak:
        return np.arange(len(poses))
    radius = (bound / (setting.tolerance * peak)) ** (1 / 6)
    if not host._is_static:
        around = host._medium_at(location[2])
        radius = _reach_in_host(setting, around, responds, (bound / peak) ** (1 / 6))
    # Layers guide waves, which then hardly fall off at all.
    if radius == np.inf or waves * radius > 0.5:
        return np.arange(len(poses))
    return poses.within(location, reach + radius)
