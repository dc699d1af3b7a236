"""Numba kernels for pairs of coils whose fields have several terms in s.

Fields are complex, with shape (n_coils, n_soundings, width, n_terms). A response is
real `tensors` (rank, width, width), and a matrix from the real and imaginary parts of
each left·tensor·right to a block's columns. `bases` and `pairs` are as in
`_pair_kernels`, and `first` is the first of the terms that the block needs.
"""

from typing import Any

import numpy as np
from numba import njit, uint64

from emdipole.physics._compiling import cached_kernel

_helper = njit(forceinline=True, fastmath={"contract", "reassoc"})
_kernel = cached_kernel(fastmath={"contract", "reassoc"})


@_helper
def _moments(
    tensors: Any, fields: Any, coil: int, i: int, first: int, out: Any
) -> None:
    """Fill out[r, a, term] with tensors[r] times one coil's field."""
    out[:] = 0
    for r in range(out.shape[0]):
        for a in range(out.shape[1]):
            for b in range(out.shape[1]):
                entry = tensors[r, a, b]
                if entry != 0:
                    for term in range(uint64(out.shape[2])):
                        out[r, a, term] += (
                            entry * fields[coil, i, b, uint64(first) + term]
                        )


@_helper
def _couplings(
    moments: Any, fields: Any, coil: int, i: int, first: int, gain: float, out: Any
) -> None:
    """Fill `out` with the real and imaginary part of each moment along one coil's field."""
    rank, width, n_terms = moments.shape
    for r in range(rank):
        for term in range(uint64(n_terms)):
            total, place = 0j, uint64(first) + term
            for a in range(0, width, 3):
                total += (
                    moments[r, a, term] * fields[coil, i, a, place]
                    + moments[r, a + 1, term] * fields[coil, i, a + 1, place]
                    + moments[r, a + 2, term] * fields[coil, i, a + 2, place]
                )
            k = uint64(2) * (uint64(r * n_terms) + term)
            out[k], out[k + uint64(1)] = gain * total.real, gain * total.imag


@_kernel
def add_data(
    data: Any, bases: Any, pairs: Any, left: Any, right: Any, response: Any
) -> None:
    """Add left[tx]ᵀ·M·right[rx] to the data; a value within its `errors` adds nothing."""
    transmitters, receivers, gains, firsts, strides = pairs
    first, tensors, matrix, errors = response
    rank, n_rows, n_columns = len(tensors), len(matrix), uint64(matrix.shape[1])
    n_terms = n_rows // (2 * rank)
    moments = np.empty((rank, tensors.shape[1], n_terms), np.complex128)
    g, values, floors = np.empty(n_rows), np.empty(n_columns), np.zeros(n_columns)
    for i in range(len(bases)):
        for p in range(len(gains)):
            if p == 0 or transmitters[p] != transmitters[p - 1]:
                _moments(tensors, left, transmitters[p], i, first, moments)
            _couplings(moments, right, receivers[p], i, first, gains[p], g)
            for k in range(n_columns):
                values[k] = g[0] * matrix[0, k] + g[1] * matrix[1, k]
            for row in range(2, n_rows - 3, 4):
                a, b, c, d = g[row], g[row + 1], g[row + 2], g[row + 3]
                for k in range(n_columns):
                    values[k] += (a * matrix[row, k] + b * matrix[row + 1, k]) + (
                        c * matrix[row + 2, k] + d * matrix[row + 3, k]
                    )
            if n_rows % 4 == 0:
                a, b = g[n_rows - 2], g[n_rows - 1]
                for k in range(n_columns):
                    values[k] += a * matrix[n_rows - 2, k] + b * matrix[n_rows - 1, k]
            for r in range(len(errors)):
                static, carried = abs(g[2 * r * n_terms]), 1.0 * (r > 0)
                for k in range(n_columns):
                    floors[k] = carried * floors[k] + static * errors[r, k]
            start, stride = uint64(bases[i] + firsts[p]), uint64(strides[p])
            if stride == 1:
                for k in range(n_columns):
                    data[start + k] += 0.0 if abs(values[k]) <= floors[k] else values[k]
            else:
                for k in range(n_columns):
                    if not abs(values[k]) <= floors[k]:
                        data[start + k * stride] += values[k]


@_kernel
def add_adjoints(
    weights: Any,
    bases: Any,
    pairs: Any,
    fields: Any,
    response: Any,
    by_matrix: Any,
    by_fields: Any,
) -> None:
    """Add the derivatives of weights·data; a change of the fields gives Re(by_fields·it)."""
    transmitters, receivers, gains, firsts, strides = pairs
    first, tensors, matrix, _ = response
    rank, width = tensors.shape[:2]
    n_rows, n_columns = len(matrix), uint64(matrix.shape[1])
    n_terms = n_rows // (2 * rank)
    sent = np.empty((rank, width, n_terms), np.complex128)
    sensed = np.empty_like(sent)
    g, by_g, own = np.empty(n_rows), np.empty(n_rows), np.empty(n_columns)
    for i in range(len(bases)):
        for p in range(len(gains)):
            tx, rx = transmitters[p], receivers[p]
            if p == 0 or tx != transmitters[p - 1]:
                _moments(tensors, fields, tx, i, first, sent)
            _moments(tensors, fields, rx, i, first, sensed)
            _couplings(sent, fields, rx, i, first, gains[p], g)
            start, stride = uint64(bases[i] + firsts[p]), uint64(strides[p])
            for k in range(n_columns):
                own[k] = weights[start + k * stride]
            for row in range(n_rows):
                total = 0.0
                for k in range(n_columns):
                    by_matrix[row, k] += g[row] * own[k]
                    total += matrix[row, k] * own[k]
                by_g[row] = gains[p] * total
            for r in range(rank):
                for term in range(n_terms):
                    row = 2 * (r * n_terms + term)
                    share = complex(by_g[row], -by_g[row + 1])
                    for a in range(width):
                        by_fields[tx, i, a, first + term] += share * sensed[r, a, term]
                        by_fields[rx, i, a, first + term] += share * sent[r, a, term]
