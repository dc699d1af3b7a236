"""The Numba kernel that integrates tabulated functions along wires.

A table holds Chebyshev coefficients in cells of offset and height, for many columns.
Each point of a wire only adds to the weights of its cell's coefficients, so the
columns are met once for each cell and output row, and not for each point.
"""

import math
from typing import Any

import numpy as np
from numba import njit, uint64

from emdipole.physics._compiling import cached_kernel

SIDE, CIRCLE, POINT = range(3)
MOST_GAUSS_POINTS, MOST_RING_POINTS = 12, 32
_HIGHEST_POWER = 3
_BATCH = 128

_helper = njit(error_model="numpy", forceinline=True, fastmath={"contract", "reassoc"})


@_helper
def _smoothness(x: float, y: float, z: float, level: float, limits: Any) -> float:
    """Return the length over which the functions change, at an offset from the point."""
    is_radial, below, above, nearest, skin, growth, wave = limits
    height = level + z
    gap = z if is_radial else min(abs(height - below), abs(height - above))
    distance = max(math.sqrt(x * x + y * y + gap * gap), nearest)
    return min(distance, max(skin, growth * (distance - nearest)), wave)


@_helper
def _panel(edges: Any, x: float, guess: int) -> int:
    if edges[guess] <= x < edges[guess + 1]:
        return guess
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if x < edges[middle]:
            high = middle
        else:
            low = middle
    return low


@_helper
def _chebyshev(x: float, out: Any) -> None:
    older, old = x, 1.0
    for i in range(len(out)):
        out[i] = old
        older, old = old, 2 * x * old - older


@_helper
def _put(points: Any, n: int, place: Any, step: Any) -> None:
    points[n, 0], points[n, 1], points[n, 2] = place
    points[n, 3], points[n, 4], points[n, 5] = step


@_helper
def _mix(a: float, u: Any, b: float, v: Any) -> Any:
    return a * u[0] + b * v[0], a * u[1] + b * v[1], a * u[2] + b * v[2]


@_helper
def _sample(
    shape: int,
    u: Any,
    v: Any,
    seen: Any,
    level: float,
    start: float,
    limits: Any,
    rules: Any,
    points: Any,
    n: int,
) -> tuple[int, float]:
    """Add a path's next points and steps; return their new count, and how far it got."""
    least_ratios, nodes, weights, ring_ratios, ring = rules
    if shape == POINT:
        _put(points, n, (0.0, 0.0, 0.0), v)
        return n + 1, 1.0
    length = math.sqrt(v[0] ** 2 + v[1] ** 2 + v[2] ** 2)
    if shape == CIRCLE and start == 0:
        room = (
            _smoothness(seen[0], seen[1], -seen[2] * limits[0], level, limits) - length
        )
        if room >= ring_ratios[MOST_RING_POINTS] * length:
            count = 3
            while room < ring_ratios[count] * length:
                count += 1
            for k in range(count):
                cos, sin, arc = (
                    ring[count, k, 0],
                    ring[count, k, 1],
                    2 * math.pi / count,
                )
                _put(
                    points,
                    n + k,
                    _mix(cos, u, sin, v),
                    _mix(arc * cos, v, -arc * sin, u),
                )
            return n + count, 1.0
    # Panels are aligned halves, so that rounding cannot leave a sliver.
    width = 0.25 if shape == CIRCLE else 1.0
    while start % width if start else False:
        width /= 2
    while True:
        middle = start + width / 2
        if shape == CIRCLE:
            angle, half = 2 * math.pi * middle, math.pi * width * length
            x, y, z = _mix(math.cos(angle), u, math.sin(angle), v)
        else:
            half = width * length / 2
            x, y, z = _mix(1.0, u, middle, v)
        room = _smoothness(
            seen[0] - x, seen[1] - y, z - seen[2] * limits[0], level, limits
        )
        if shape == CIRCLE:
            room = min(room, 2 * length)
        if room >= least_ratios[MOST_GAUSS_POINTS] * half or width < 1e-15:
            break
        width /= 2
    count = 1
    while count < MOST_GAUSS_POINTS and room < least_ratios[count] * half:
        count += 1
    for k in range(count):
        t, weight = start + width * nodes[count, k], width * weights[count, k]
        if shape == CIRCLE:
            cos, sin = math.cos(2 * math.pi * t), math.sin(2 * math.pi * t)
            arc = 2 * math.pi * weight
            _put(points, n + k, _mix(cos, u, sin, v), _mix(arc * cos, v, -arc * sin, u))
        else:
            _put(points, n + k, _mix(1.0, u, t, v), _mix(0.0, u, weight, v))
    return n + count, start + width


@_helper
def _spend(
    coefficients: Any, slots: Any, weights: Any, cell: int, out: Any, row: int
) -> None:
    """Add one cell's coefficients to a row of the output, and clear their weights."""
    n_terms, n_columns = weights.shape[2], uint64(out.shape[2])
    for slot in range(len(slots)):
        total, table = out[row, slots[slot, 0]], coefficients[cell, slots[slot, 1]]
        own = weights[cell, slot]
        for term in range(0, n_terms - 3, 4):
            a, b, c, d = own[term], own[term + 1], own[term + 2], own[term + 3]
            for k in range(n_columns):
                total[k] += (a * table[term, k] + b * table[term + 1, k]) + (
                    c * table[term + 2, k] + d * table[term + 3, k]
                )
        for term in range(n_terms - n_terms % 4, n_terms):
            a = own[term]
            for k in range(n_columns):
                total[k] += a * table[term, k]
        own[:] = 0.0


@cached_kernel(error_model="numpy", fastmath={"contract", "reassoc"})
def integrate(
    paths: Any, jobs: Any, table: Any, operator: Any, limits: Any, rules: Any, out: Any
) -> None:
    """Add each job's integral to its row of `out`, shape (n_rows, n_outputs, n_columns).

    A job is a run of paths, the point as seen from their origin, the table's height at
    that origin, a sensor's vector and a row. Jobs of one row should follow each other.
    """
    shapes, us, vs = paths
    firsts, stops, seens, levels, sensors, rows = jobs
    (
        (offset_edges, offset_panels),
        (height_edges, height_panels),
        degrees,
        coefficients,
    ) = table
    monomials, factors, slots = operator
    is_radial, n_heights, n_terms = limits[0], len(height_panels), len(degrees)
    weights = np.zeros((len(coefficients), len(slots), n_terms))
    is_used = np.zeros(len(coefficients), np.bool_)
    used, n_used = np.empty(len(coefficients), np.int64), 0
    points, powers = np.empty((_BATCH, 6)), np.ones((3, _HIGHEST_POWER + 1))
    across, up = np.empty(degrees[:, 0].max() + 1), np.empty(degrees[:, 1].max() + 1)
    basis, shares = np.empty(n_terms), np.empty(len(slots))
    i_offset = i_height = 0
    for job in range(len(rows)):
        seen = seens[job, 0], seens[job, 1], seens[job, 2]
        path, start = firsts[job], 0.0
        while path < stops[job]:
            n = 0
            while path < stops[job] and n + MOST_RING_POINTS <= _BATCH:
                u = us[path, 0], us[path, 1], us[path, 2]
                v = vs[path, 0], vs[path, 1], vs[path, 2]
                n, start = _sample(
                    shapes[path],
                    u,
                    v,
                    seen,
                    levels[job],
                    start,
                    limits,
                    rules,
                    points,
                    n,
                )
                if start >= 1:
                    path, start = path + 1, 0.0
            for p in range(n):
                x, y = seen[0] - points[p, 0], seen[1] - points[p, 1]
                z = (seen[2] - points[p, 2]) * is_radial
                offset = math.sqrt(x * x + y * y + z * z)
                height = levels[job] + points[p, 2]
                i_offset = _panel(offset_edges, offset, i_offset)
                i_height = _panel(height_edges, height, i_height)
                _chebyshev(
                    (offset - offset_panels[i_offset, 0]) * offset_panels[i_offset, 1],
                    across,
                )
                _chebyshev(
                    (height - height_panels[i_height, 0]) * height_panels[i_height, 1],
                    up,
                )
                for term in range(n_terms):
                    basis[term] = (
                        across[uint64(degrees[term, 0])] * up[uint64(degrees[term, 1])]
                    )
                for k in range(_HIGHEST_POWER):
                    powers[0, k + 1] = powers[0, k] * x
                    powers[1, k + 1] = powers[1, k] * y
                    powers[2, k + 1] = powers[2, k] * z
                shares[:] = 0.0
                for m in range(len(factors)):
                    slot, i, j, a, b, c = (
                        uint64(monomials[m, 0]),
                        uint64(monomials[m, 1]),
                        uint64(monomials[m, 2]),
                        uint64(monomials[m, 3]),
                        uint64(monomials[m, 4]),
                        uint64(monomials[m, 5]),
                    )
                    vectors = factors[m] * points[p, uint64(3) + i] * sensors[job, j]
                    shares[slot] += vectors * (
                        powers[0, a] * powers[1, b] * powers[2, c]
                    )
                cell = i_offset * n_heights + i_height
                if not is_used[cell]:
                    is_used[cell], used[n_used] = True, cell
                    n_used += 1
                for slot in range(len(slots)):
                    share = shares[slot]
                    for term in range(uint64(n_terms)):
                        weights[cell, slot, term] += share * basis[term]
        if job + 1 == len(rows) or rows[job + 1] != rows[job]:
            for cell in used[:n_used]:
                _spend(coefficients, slots, weights, cell, out, rows[job])
                is_used[cell] = False
            n_used = 0
