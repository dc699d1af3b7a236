"""What channels see of relaxations, and which of them all metal gives one sign."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdipole._checks import Floats
from emdipole.physics._spectrum import Spectrum
from emdipole.transforms._channels import Sampler


def seen_of_relaxations(sampler: Sampler, time_constants: Floats) -> NDArray[Any]:
    """Return what the channels see of unit relaxations, shape (n, n_channels)."""
    x = np.outer(time_constants, sampler.s)
    return sampler(Spectrum(np.zeros(len(x)), -x / (1 + x)))


@lru_cache(maxsize=2)
def signs_of_metal(sampler: Sampler) -> Floats:
    """Return ±1 for each part of each channel that all metal gives one sign, else 0."""
    scales = sampler.time_scales[sampler.time_scales > 0]
    seen = seen_of_relaxations(
        sampler,
        np.geomspace(0.3 * scales.min(initial=1), 30 * scales.max(initial=1e-9), 12),
    )
    parts = np.stack([seen.real, seen.imag])
    signs: Any = 1.0 * (parts > 0).any(axis=1) - (parts < 0).any(axis=1)
    signs[0, sampler.direct != 0] = 0  # the static response has either sign
    return signs
