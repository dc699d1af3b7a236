"""The Hankel transforms, against Sommerfeld's identity."""

import numpy as np
import pytest

from emdipole.physics.layers._hankel import Hankel
from tests.helpers import assert_close


@pytest.mark.parametrize("height", [1.0, 1e-3, 0.0])
@pytest.mark.parametrize("gamma", [0, 1e-3 * 1j**0.5, 0.7 * 1j**0.5, 1e-3j, 2j])
def test_sommerfelds_identity_and_its_slope(height, gamma):
    offsets = np.geomspace(1e-3, 5, 30)
    offsets[0] *= not height
    wave = abs(gamma) * (np.real(gamma) == 0)
    hankel = Hankel.over(1e-12, 60 / max(height, 1e-5), wave, 5.2, 21.0)
    u = np.sqrt(hankel.wavenumbers**2 + gamma**2 + 0j)
    spectrum, distances = np.exp(-u * height) / u, np.hypot(offsets, height)
    green = np.exp(-gamma * distances) / distances + 0j
    slope = -(1 + gamma * distances) * green / distances**2
    assert_close(hankel.weights(0, offsets) @ spectrum, green, 2e-9, axis=())
    assert_close(hankel.weights(1, offsets) @ spectrum, slope, 2e-9, axis=())
