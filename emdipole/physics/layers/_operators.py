"""Any coupling of two small sources, as polynomials times scalar functions.

The flux over μ0 between currents J and J′, with q = ∇·J, is the double integral of

    hh·(Jx·J′x + Jy·J′y) + zz·Jz·J′z + qz·q·J′z + zq·Jz·q′ + qq·q·q′,

whose five kernels depend on the offset ρ and the two elevations (see `_spectra`). A
closed wire has no q, a dipole is the curl of a point, and an element of current has q
at its ends. In a whole space hh and zz are one function of the distance.
"""

from collections import defaultdict
from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from itertools import permutations, product
from math import factorial, prod
from typing import NamedTuple

import numpy as np

from emdipole._checks import Floats, Indices

_CHARGE = 3
_KERNELS = {(0, 0): "hh", (1, 1): "hh", (2, 2): "zz"}
_KERNELS |= {(_CHARGE, 2): "qz", (2, _CHARGE): "zq", (_CHARGE, _CHARGE): "qq"}
_IN_A_WHOLE_SPACE = {(i, i): "hh" for i in range(3)} | {(_CHARGE, _CHARGE): "qq"}


class End(IntEnum):
    """What stands at one end of a coupling."""

    WIRE = 0  # a piece of a closed loop
    DIPOLE = 1  # a small loop, which senses B
    POLE = 2  # the same over the permeability around it, which senses H
    ELEMENT = 3  # of current, which senses E


class Function(NamedTuple):
    """D^order of a kernel, with D = (1/ρ)·∂/∂ρ, and derivatives by the elevations."""

    kernel: str
    by_source: int
    by_point: int
    order: int


class Operator(NamedTuple):
    """Each output is a sum of factor·source[i]·sensor[j]·x^a·y^b·z^c·function."""

    source: End
    point: End
    functions: tuple[Function, ...]
    monomials: Indices  # (n, 6): slot, i, j, a, b, c
    factors: Floats  # (n,)
    slots: Indices  # (n_slots, 2): output, function


def _pieces(end: End) -> Iterator[tuple[float, int, int, Indices]]:
    """Yield factor, component of the end's vector, of (J, q), and derivatives."""
    axes = np.eye(3, dtype=np.int64)
    if end in (End.DIPOLE, End.POLE):
        for i, j, k in permutations(range(3)):
            yield (i - j) * (j - k) * (k - i) / 2, i, k, axes[j]
        return
    for i in range(3):
        yield 1.0, i, i, 0 * axes[i]
        if end == End.ELEMENT:
            yield -1.0, i, _CHARGE, axes[i]


def _hermite(n: int) -> list[tuple[float, int, int]]:
    """Return ∂ⁿ/∂xⁿ of a radial function as terms factor·x^power·D^order."""
    return [
        (factorial(n) / (2**i * factorial(i) * factorial(n - 2 * i)), n - 2 * i, n - i)
        for i in range(n // 2 + 1)
    ]


def _expanded(
    kernel: str, at_source: Indices, at_point: Indices, is_radial: bool
) -> Iterator[tuple[float, tuple[int, ...], Function]]:
    """Yield derivatives of a kernel as factor, powers of x, y and z, and function."""
    offsets = np.array([1, 1, is_radial])  # the axes along which only offsets matter
    sign = (-1) ** int(at_source @ offsets)
    by_z = (0, 0) if is_radial else (int(at_source[2]), int(at_point[2]))
    for terms in product(*map(_hermite, ((at_source + at_point) * offsets).tolist())):
        factors, powers, orders = zip(*terms, strict=True)
        yield sign * prod(factors), powers, Function(kernel, *by_z, sum(orders))


@cache
def operator(source: End, point: End, is_radial: bool, outputs: str) -> Operator:
    """Return the operator for a whole space if `is_radial`, and else for layers.

    The `outputs` are the "flux" through a sensor, the three components of the "field"
    that it would sense, or the nine of that field's "gradient", coordinate first.
    """
    kernels = _IN_A_WHOLE_SPACE if is_radial else _KERNELS
    moves = np.eye(3, dtype=int) if outputs == "gradient" else np.zeros((1, 3), int)
    totals: dict[tuple[int, Function, tuple[int, ...]], float] = defaultdict(float)
    for first, second in product(_pieces(source), _pieces(point)):
        source_factor, i, sent, at_source = first
        point_factor, j, sensed, at_point = second
        if (sensed, sent) not in kernels:
            continue
        for axis, move in enumerate(moves):
            output = 0 if outputs == "flux" else 3 * axis + j
            for factor, powers, function in _expanded(
                kernels[sensed, sent], at_source, at_point + move, is_radial
            ):
                key = output, function, (i, j, *powers)
                totals[key] += source_factor * point_factor * factor
    kept = {key: total for key, total in totals.items() if total}
    functions = tuple(sorted({function for _, function, _ in kept}))
    slots = sorted({key[:2] for key in kept})
    return Operator(
        source,
        point,
        functions,
        np.array([(slots.index(key[:2]), *key[2]) for key in kept], dtype=np.int64),
        np.array(list(kept.values())),
        np.array([(output, functions.index(f)) for output, f in slots], dtype=np.int64),
    )
