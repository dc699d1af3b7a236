"""Double integrals ∬ f(r)·f(r′) / 4π|r − r′|, with their singular parts."""

import numpy as np
from scipy import fft
from scipy.special import erf

from emdipole._checks import Floats, Indices
from emdipole.physics.cores._revolution import RingKernel, Sheet, ring_flux
from emdipole.physics.wires._panels import Paths
from emdipole.physics.wires._wire_kernels import CIRCLE
from emdipole.physics.wires._wiring import Part, Wiring


def _cell_kernel(shape: tuple[int, ...], widths: Floats) -> Floats:
    """Return the mean of 1/4πR between a cell and those at each offset, itself too.

    1/R is an integral of Gaussians, whose double means over an interval are known.
    """
    step = 0.25
    extent = np.linalg.norm(np.multiply(shape, widths))
    t = np.exp(np.arange(np.log(1e-9 / extent), np.log(1e5 / widths.min()), step))
    factors = []
    for n, width in zip(shape, widths, strict=True):
        x = np.outer(t * width, np.arange(-1, n + 1))
        twice_integrated = np.sqrt(np.pi) * x * erf(x) + np.expm1(-x * x)
        factors.append(np.diff(twice_integrated, 2) / (2 * (t * width)[:, None] ** 2))
    weights = step * t / (2 * np.pi**1.5)
    return np.einsum("t,ti,tj,tk->ijk", weights, *factors, optimize=True)


def grid_energy(values: Floats, widths: Floats) -> float:
    """Return the integral for values (k, nx, ny, nz) that are uniform in equal cells."""
    shape = values.shape[1:]
    # The cosine transform of the kernel is the spectrum of its even extension.
    half = [fft.next_fast_len(n) for n in shape]
    spectrum = fft.dctn(_cell_kernel(tuple(n + 1 for n in half), widths), type=1)
    mirrored = [np.minimum(np.arange(2 * n), np.arange(2 * n, 0, -1)) for n in half[:2]]
    spectrum = spectrum[np.ix_(*mirrored)]
    spectrum[..., 1:-1] *= 2
    padded = [2 * n for n in half]
    total = sum(
        (np.abs(fft.rfftn(each, padded)) ** 2 * spectrum).sum() for each in values
    )
    return float(total * np.prod(widths) ** 2 / np.prod(padded))


def sheet_matrix(outline: Floats, kernel: RingKernel, per_area: bool) -> Floats:
    """Return the matrix of the integral for one value on each segment of an outline.

    The values are per area for charge, and per length of the outline for current.
    """
    outer = Sheet.along(outline, 6)
    points, weights = outer.nodes()

    def weighted(rings: Floats, at: Floats) -> Floats:
        return kernel(rings, at) * (
            4 * np.pi**2 * rings[:, 0] * at[:, 0] if per_area else 1
        )

    rows = weights[:, None] * Sheet.along(outline, 1).influence(points, weighted)
    matrix = rows.reshape(len(outline) - 1, outer.order, -1).sum(axis=1)
    return (matrix + matrix.T) / 2


def self_inductance(part: Part, mean_distance: float) -> float:
    """Return L/μ of one turn of a wire whose section has this geometric mean distance."""
    if part.kind == CIRCLE:
        ring = np.array([[part.size, 0.0]])
        return float(ring_flux(ring, np.array([[part.size, mean_distance]]))[0])
    paths = Paths.of(Wiring.of([[part]]), np.array([0]))
    lengths = np.linalg.norm(paths.v, axis=1)
    directions = paths.v / lengths[:, None]

    def limit(_: Indices, middle: Floats) -> Floats:
        corner = np.linalg.norm(middle[:, None] - paths.u, axis=2).min(axis=1)
        return np.maximum(corner, mean_distance)

    _, points, steps = paths.elements(limit)
    total = 0.0
    for start, direction, length in zip(paths.u, directions, lengths, strict=True):
        along = (points - start) @ direction
        aside = np.linalg.norm(np.cross(points - start, direction), axis=1)
        gap = np.hypot(aside, mean_distance)
        total += (
            (np.arcsinh(along / gap) - np.arcsinh((along - length) / gap))
            @ steps
            @ direction
        )
    return total / (4 * np.pi)
