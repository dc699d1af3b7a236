"""The ground's response at many soundings, from its values at a few.

It depends on a sounding's elevation, pitch and roll alone, and smoothly. So it is
interpolated by polynomials in those, through soundings of the track itself. They are
taken as discrete Leja points: each is where the polynomials so far are least sure, and
its miss shows whether more are needed.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.linalg import lu, solve_triangular

from emdipole._checks import Floats, Indices

_MOST_SOUNDINGS, _FEWEST_SOUNDINGS = 6000, 48
_MOST_POLYNOMIALS, _HIGHEST_DEGREE, _FEWEST_AT_ONCE = 600, 30, 6
_ENTRIES_AT_ONCE = 250_000
# Channels that are this much weaker than the strongest count as only this weak.
_FAINTEST = 1e-3
# In nepers for each degree. Over a wider range, the errors of the strongest soundings
# would swamp the weakest.
_LEAST_GAIN = 1.4
# Misses are measured where they are largest, and before those soundings are added.
_MISS_PER_ERROR = 3.0

Evaluate = Callable[[Indices], Floats]


class Patch(NamedTuple):
    """Values at some soundings: basis @ values, or without a basis a row for each."""

    soundings: Indices
    basis: Floats | None
    values: Floats  # (n_rows, n_pairs, n_columns)

    def pieces(self) -> Iterator[tuple[Indices, Floats]]:
        """Yield soundings and their values, (n, n_pairs·n_columns), a few at a time."""
        flat = self.values.reshape(len(self.values), -1)
        step = max(_ENTRIES_AT_ONCE // flat.shape[1], 1)
        for first in range(0, len(self.soundings), step):
            chosen = slice(first, first + step)
            own = flat[chosen] if self.basis is None else self.basis[chosen] @ flat
            yield self.soundings[chosen], own


class Attitudes(NamedTuple):
    """All that the ground's response depends on, for each of a track's soundings."""

    elevations: Floats
    tilts: Floats  # (n, 2): pitch and roll, in radians
    below: Floats  # the distances from any wire to the nearest interface on that side
    above: Floats
    arm: float  # how far a wire moves for each radian


def _coordinates(attitudes: Attitudes, soundings: Indices) -> tuple[Floats, Floats]:
    """Return coordinates within ±1 for all that varies, and the nepers that a degree gains."""
    z = attitudes.elevations[soundings]
    least = 1e-3 * max(np.ptp(z), attitudes.arm) + 1e-12
    gaps = [
        max(each[soundings].min(), least) for each in (attitudes.below, attitudes.above)
    ]
    # In the logarithm of the gap, a response is as smooth near the ground as far from it.
    height = np.zeros(len(z))
    for gap, rise, sign in zip(gaps, (z - z.min(), z.max() - z), (1, -1), strict=True):
        height += sign * np.log1p(rise / gap)
    raw = np.column_stack([height, attitudes.tilts[soundings]])
    rooms = np.array([1.0, *[min(gaps) / (min(gaps) + attitudes.arm)] * 2])
    halves = np.ptp(raw, axis=0) / 2
    varies = halves > 0
    scaled = (raw - raw.min(axis=0) - halves)[:, varies] / halves[varies]
    return scaled, np.arcsinh(rooms[varies] / halves[varies])


def _degrees(gains: Floats, count: int) -> Indices:
    """Return the degrees of the polynomials that should matter most, in that order."""
    degrees = np.indices([_HIGHEST_DEGREE + 1] * len(gains)).reshape(len(gains), -1).T
    return degrees[np.argsort(degrees @ gains, kind="stable")[:count]]


def _interpolated(
    coordinates: Floats,
    gains: Floats,
    evaluate: Evaluate,
    error: float,
) -> tuple[Floats, Floats] | None:
    """Return a Newton basis and its coefficients, unless they would save too little."""
    degrees = _degrees(gains, min(len(coordinates) // 2, _MOST_POLYNOMIALS))
    factors = [
        chebvander(x, top)
        for x, top in zip(coordinates.T, degrees.max(axis=0), strict=True)
    ]
    basis = np.empty((len(coordinates), len(degrees)), order="F")
    is_open = np.ones(len(coordinates), bool)
    nodes = np.zeros(0, int)
    surpluses: list[Floats] = []
    while (n := len(nodes)) < len(degrees):
        new = degrees[n : n + max(_FEWEST_AT_ONCE, n // 6)]
        block = np.prod(
            [each[:, own] for each, own in zip(factors, new.T, strict=True)], axis=0
        )
        if n:
            known = solve_triangular(
                basis[nodes, :n], block[nodes], lower=True, unit_diagonal=True
            )
            block -= basis[:, :n] @ known
        candidates = np.flatnonzero(is_open)
        order, lower, _ = lu(block[candidates], p_indices=True, check_finite=False)
        added = slice(n, n + len(new))
        basis[nodes, added] = 0
        basis[candidates, added] = lower[order]
        chosen = candidates[np.argsort(order)[: len(new)]]
        is_open[chosen], nodes = False, np.r_[nodes, chosen]

        values = evaluate(chosen)
        misses = values.reshape(len(chosen), -1)
        if n:
            misses = misses - basis[chosen, :n] @ np.vstack(surpluses)
        surpluses.append(
            solve_triangular(
                basis[chosen, added], misses, lower=True, unit_diagonal=True
            )
        )
        scales = np.abs(values).max(axis=1, keepdims=True)
        scales = np.maximum(scales, _FAINTEST * scales.max(axis=2, keepdims=True))
        if (np.abs(misses).reshape(values.shape) <= error * scales).all():
            return basis[:, : len(nodes)], np.vstack(surpluses).reshape(
                -1, *values.shape[1:]
            )
    return None


def _patches(
    attitudes: Attitudes, soundings: Indices, evaluate: Evaluate, error: float
) -> Iterator[Patch]:
    coordinates, gains = _coordinates(attitudes, soundings)
    if not len(gains):
        yield Patch(soundings, np.ones((len(soundings), 1)), evaluate(soundings[:1]))
        return
    if len(soundings) < _FEWEST_SOUNDINGS or not error:
        yield Patch(soundings, None, evaluate(soundings))
        return
    widest = coordinates[:, gains.argmin()]
    if gains.min() >= _LEAST_GAIN and len(soundings) <= _MOST_SOUNDINGS:
        known: dict[int, Floats] = {}

        def remember(chosen: Indices) -> Floats:
            values = evaluate(soundings[chosen])
            known.update(zip(chosen.tolist(), values, strict=True))
            return values

        found = _interpolated(coordinates, gains, remember, error)
        if found is not None:
            basis, values = found
            if len(values) >= values[0].size:
                yield Patch(soundings, None, np.tensordot(basis, values, 1))
            else:
                yield Patch(soundings, np.ascontiguousarray(basis), values)
            return
        # What was computed in vain serves its own soundings.
        done = sorted(known)
        yield Patch(soundings[done], None, np.array([known[i] for i in done]))
        soundings, widest = np.delete(soundings, done), np.delete(widest, done)
    is_low = widest < (widest.min() + widest.max()) / 2
    for half in soundings[is_low], soundings[~is_low]:
        if len(half):
            yield from _patches(attitudes, half, evaluate, error)


def along_track(
    attitudes: Attitudes, soundings: Indices, evaluate: Evaluate, error: float
) -> Iterator[Patch]:
    """Yield the response at these soundings, within `error` of each channel's largest.

    `evaluate` gives it at any of them, with shape (n, n_pairs, n_columns).
    """
    yield from _patches(attitudes, soundings, evaluate, _MISS_PER_ERROR * error)
