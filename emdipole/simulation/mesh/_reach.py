"""How far from a sounding the cells of one elevation still count."""

import numpy as np

from emdipole._checks import Floats, Indices
from emdipole.hosts._level_fields import LevelFields
from emdipole.hosts._setting import Setting
from emdipole.hosts._terms import Terms
from emdipole.simulation._layout import Block
from emdipole.simulation.mesh._levels import farthest_wire
from emdipole.simulation.mesh._pairs import Pairs

_RADIUS_RATIO = 1.08
# Off the axes and diagonals, where an array has its wires
_DIRECTIONS = np.exp(1j * (0.1 + np.pi / 4 * np.arange(8)))
# Channels in which a cell is this much weaker than in its best count as only this weak.
_FAINTEST = 1e-3


def _shares(block: Block, couplings: Floats, factor: Floats) -> Floats:
    """Return the most that each trial cell gives any datum, over what the strongest does."""
    sizes = np.zeros((len(factor), couplings.shape[2], len(block.channels)))
    for coupling, gain in zip(couplings, block.gains, strict=True):
        sizes = np.maximum(sizes, np.abs(gain * coupling @ factor[:, None]).max(axis=1))
    peaks = sizes.max(axis=1, keepdims=True)
    peaks = np.maximum(peaks, _FAINTEST * peaks.max(axis=2, keepdims=True))
    return (sizes / np.where(peaks > 0, peaks, 1)).max(axis=(0, 2))


def measured_reach(
    setting: Setting,
    terms: Terms,
    pairs: Pairs,
    factors: list[Floats],
    sounding: Indices,
    z: float,
    farthest: float,
) -> float:
    """Return the distance beyond which no cell gives a datum the tolerance of the strongest.

    It is measured with trial cells on rings around one sounding, so it holds in any host.
    """
    coils = setting.coils.at(sounding)
    (position,) = coils.track.positions
    least = (
        min(max(np.abs(coils.spans - z).min(), coils.wiring.sizes.max()), farthest) / 10
    )
    count = int(np.log(farthest / least) / np.log(_RADIUS_RATIO)) + 2
    across = np.outer(np.geomspace(least, farthest, count), _DIRECTIONS).ravel()
    trials = np.c_[
        position[0] + across.real, position[1] + across.imag, np.full(len(across), z)
    ]
    fields = LevelFields(setting, trials, terms, farthest_wire(coils, trials)).at(
        sounding, trials
    )
    (couplings,) = pairs.in_each_cell(pairs.ends(fields), is_tensor=True)
    every = zip(pairs.blocks, pairs.of_blocks, factors, strict=True)
    shares = np.max(
        [_shares(block, couplings[own], factor) for block, own, factor in every], axis=0
    )
    radius = np.abs(across[shares > setting.tolerance]).max(initial=least)
    return float(np.hypot(_RADIUS_RATIO * radius, position[2] - z))
