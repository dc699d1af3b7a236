"""Products and sums of SimPEG's maps, with and without sizes and inverses."""

import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator
from simpeg import maps

import emdipole as ed
from emdipole import frequency_domain as fd
from tests.helpers import STEEL, assert_close, check_derivatives, simulation

BALL = ed.Sphere((0.2, -0.1, -0.5), **STEEL)
WIRES = maps.Wires(("a", 2), ("b", 1))
SQUARE = np.array([[-1.0, -2.0], [2.0, 1.0]])
WIDE = np.array([[1.0, 1.3, 1.8], [1.6, 1.1, 1.4]])
SAME = maps.IdentityMap()


class Doubled(maps.ComboMap):
    def _transform(self, m):
        return 2 * super()._transform(m)

    def deriv(self, m, v=None):
        return 2 * super().deriv(m, v)


# name: the map, and the same function written out
MAPS = {
    "log of a wire": (maps.LogMap(nP=1) * WIRES.b, lambda m: np.log(m[2:])),
    "log of two": (maps.LogMap() * WIRES.a, lambda m: np.log(m[:2])),
    "two identities": (SAME * SAME, lambda m: m),
    "nested": (SAME * (SAME * (maps.LogMap() * SAME)), np.log),
    "dense last": (maps.LinearMap(SQUARE) * maps.ExpMap() * maps.LogMap(), SQUARE.dot),
    "dense twice": (
        maps.LinearMap(SQUARE) * maps.LinearMap(WIDE),
        lambda m: SQUARE @ WIDE @ m,
    ),
    "dense first": (maps.LogMap() * maps.LinearMap(WIDE), lambda m: np.log(WIDE @ m)),
    "no length": (WIRES.a * SAME, lambda m: m[:2]),
    "reciprocal": (
        maps.LogMap() * maps.ReciprocalMap() * WIRES.a,
        lambda m: -np.log(m[:2]),
    ),
    "sum without a size": (SAME + SAME * SAME, lambda m: 2 * m),
    "sum of logs": (maps.LogMap() + maps.LogMap(), lambda m: 2 * np.log(m)),
    "a user's product": (
        Doubled([maps.IdentityMap(nP=2), WIRES.a]),
        lambda m: 2 * m[:2],
    ),
}


@pytest.mark.parametrize("name", MAPS)
def test_a_composed_map(name):
    mapping, function = MAPS[name]
    free = ["sigma"] if name == "log of a wire" else ["radius", "mu_r"]
    plain = simulation(fd, [BALL], n=2, free=free, part="targets")
    sim = simulation(fd, [BALL], n=2, free=free, part="targets", model_map=mapping)
    m = sim.starting_model
    assert_close(function(m), plain.starting_model, 1e-10)
    # A complex step differentiates the written-out function to within rounding.
    slopes = np.transpose(
        [function(m + 1e-30j * e).imag * 1e30 for e in np.eye(len(m))]
    )
    expected = plain.getJ(function(m)) @ slopes
    v, w = np.arange(1.0, len(m) + 1), np.cos(np.arange(len(expected)))
    assert_close(sim.getJ(m), expected, 1e-10)
    assert_close(sim.Jvec(m, v), expected @ v, 1e-10)
    assert_close(sim.Jvec(None, v), expected @ v, 1e-10)
    assert_close(sim.Jtvec(m, w), w @ expected, 1e-10)
    assert_close(sim.getJtJdiag(m), (expected**2).sum(axis=0), 1e-10)


def test_a_map_whose_derivative_is_an_operator():
    class Operated(maps.IdentityMap):
        def _transform(self, m):
            return SQUARE @ m

        def deriv(self, m, v=None):
            return aslinearoperator(SQUARE)

    mapping = Operated(nP=2) * maps.LinearMap(WIDE) + WIRES.a
    sim = simulation(fd, [BALL], n=2, free=["radius", "mu_r"], model_map=mapping)
    check_derivatives(sim, sim.starting_model)
