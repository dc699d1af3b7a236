"""Fields of coils in a whole space with propagation constant γ.

For a source vector v, seen at r, with g = e^−γR / 4πR, there are three fields:

    plain = v·g,   curl = ∇ × (v·g),   dyadic = ∇∇·(v·g) − γ²·v·g.

A piece of a closed loop has H = curl and A/μ = plain; a magnetic dipole has H = dyadic
and A/μ = curl.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from emdipole._checks import Floats, Indices
from emdipole.physics.wires._panels import Paths
from emdipole.physics.wires._radial import GREEN, Kernel, Terms
from emdipole.physics.wires._wire_kernels import DIPOLE
from emdipole.physics.wires._wiring import Wiring

# A panel may be this share of its distance long, for an error near 1e-13 ...
_PANEL_PER_DISTANCE = 0.6
# ... and this many radians of a wave.
PANEL_PHASE = 8.0

# A field as kernels and their coefficients
Field = list[tuple[Kernel, Floats]]
FieldOf = Callable[[Floats, Floats], Field]


def plain(v: Floats, r: Floats) -> Field:
    """Return v·g."""
    return [(GREEN, v)]


def curl(v: Floats, r: Floats) -> Field:
    """Return ∇ × (v·g)."""
    return [(GREEN.steeper(), np.cross(v, r))]


def dyadic(v: Floats, r: Floats) -> Field:
    """Return ∇∇·(v·g) − γ²·v·g."""
    along = (v * r).sum(axis=1)[:, None]
    return [
        (GREEN.steeper().steeper(), along * r),
        (GREEN.steeper(), -v),
        (GREEN._replace(power=2), -v),
    ]


class Elements(NamedTuple):
    """Point sources of one kind, each seen from one point."""

    owner: Indices  # the position of its part among those asked for
    v: Floats  # (n, 3), with the part's weight
    r: Floats  # (n, 3), from the source to the point
    radii: Floats  # |r|, kept above zero
    magnetic: FieldOf
    electric: FieldOf

    def values(self, field: FieldOf, sums: Indices) -> Terms:
        """Return the terms of a field, of width 3; each owner adds to one of `sums`."""
        return Terms(sums[self.owner], self.radii, field(self.v, self.r))


def elements(
    wiring: Wiring, parts: Indices, seen: Floats, wavenumber: float, finest: float
) -> list[Elements]:
    """Return loops' pieces and dipoles, for points `seen`.

    `seen` is measured from each part's origin. `wavenumber` is the largest of any
    undamped wave, and `finest` the shortest panel as a share of the loop's size.
    """
    longest = PANEL_PHASE / wavenumber if wavenumber else np.inf
    shortest = finest * wiring.sizes[parts]

    def limit(owner: Indices, middle: Floats) -> Floats:
        distance = np.linalg.norm(seen[owner] - middle, axis=1)
        return np.minimum(
            np.maximum(_PANEL_PER_DISTANCE * distance, shortest[owner]), longest
        )

    owner, points, steps = Paths.of(wiring, parts).elements(limit)
    groups = [(owner, steps, seen[owner] - points, curl, plain)]
    owner = np.flatnonzero(wiring.kinds[parts] == DIPOLE)
    groups.append((owner, wiring.axes[parts[owner]], seen[owner], dyadic, curl))
    return [
        Elements(
            owner,
            v * wiring.weights[parts[owner], None],
            r,
            np.maximum(np.linalg.norm(r, axis=1), 1e-5 * shortest[owner] + 1e-30),
            magnetic,
            electric,
        )
        for owner, v, r, magnetic, electric in groups
    ]
