"""Green's functions tabulated over offset and height, and their integrals along wires."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from emdipole import _checks as checks
from emdipole._checks import Complexes, Floats, Indices
from emdipole._memory import require_memory
from emdipole.physics._lanes import LANES
from emdipole.physics._threads import in_slices
from emdipole.physics.layers._dual import Dual, value_of
from emdipole.physics.layers._hankel import FILTER_REACH, Hankel
from emdipole.physics.layers._operators import Operator
from emdipole.physics.layers._resolution import Axis, Resolution, undamped, wire_rules
from emdipole.physics.layers._spectra import (
    DOWN,
    EVERY_WAVE,
    UP,
    Spectra,
    Wave,
    static_spectrum,
)
from emdipole.physics.layers._stack import Stack
from emdipole.physics.layers._table_kernels import integrate
from emdipole.physics.wires._radial import GREEN

# Tables, and the path above the waves, grow with the number of wavelengths.
MOST_WAVELENGTHS = 50
_ENTRIES_AT_ONCE = 60_000
# A panel beside the nearest wire reaches nearer to the singularity than that wire does.
_NEARER = 1.5

Intervals = tuple[Floats, Floats]


class Jobs(NamedTuple):
    """Runs of paths, each seen from one point."""

    firsts: Indices
    stops: Indices
    seen: Floats  # (n, 3): the point, from the paths' origin
    levels: Floats  # the table's height at that origin
    sensors: Floats  # (n, 3), with the weights of both ends
    rows: Indices  # of the output, rising


class Table(NamedTuple):
    """An operator's functions, as Chebyshev coefficients in cells."""

    operator: Operator
    grid: tuple[Any, ...]
    limits: tuple[float, ...]
    nepers: float

    @property
    def n_bytes(self) -> int:
        """Its size in memory."""
        return self.grid[-1].nbytes

    @property
    def shortest_scale(self) -> float:
        """The least length over which attenuation or waves change its functions."""
        *_, skin, _, wave = self.limits
        return min(skin, wave)

    def add_integrals(
        self, paths: tuple[Any, ...], jobs: Jobs, out: Floats, threads: bool = False
    ) -> None:
        """Add to `out`, shape (n_rows, n_outputs, n_columns)."""
        operator = self.operator.monomials, self.operator.factors, self.operator.slots
        rules = wire_rules(self.nepers)

        def work(rows: slice) -> None:
            chosen = slice(*np.searchsorted(jobs.rows, [rows.start, rows.stop]))
            own = tuple(each[chosen] for each in jobs)
            integrate(paths, own, self.grid, operator, self.limits, rules, out)

        if threads and len(jobs.rows) > 2000:
            in_slices(work, len(out), least=1)
        else:
            work(slice(0, len(out)))


def as_real(values: Complexes) -> Floats:
    """Return real and imaginary parts in turn, as the columns of a table."""
    return values.view(float)


Columns = Callable[[Complexes], Floats]


def _grid(
    values: Floats, offsets: Axis, heights: Axis, orders: Indices
) -> tuple[Any, ...]:
    """Return a table as the kernel takes it, from (function, offset, height, column).

    `orders` are the numbers of polynomials in height that each panel of offsets needs.
    """
    n_functions, _, _, n_columns = values.shape
    n_offsets, n_heights = len(offsets.centres), len(heights.centres)
    across = offsets.to_coefficients @ values.reshape(
        -1, offsets.order, values[0, 0].size
    )
    both = heights.to_coefficients @ across.reshape(-1, heights.order, n_columns)
    cells = both.reshape(
        n_functions, n_offsets, offsets.order, n_heights, heights.order, n_columns
    ).transpose(1, 3, 0, 4, 2, 5)
    coefficients = cells.reshape(n_offsets * n_heights, n_functions, -1, n_columns)
    return (
        offsets.packed,
        heights.packed,
        offsets.order,
        orders,
        np.ascontiguousarray(coefficients),
    )


def radial_table(
    stack: Stack,
    number: int,
    operator: Operator,
    distances: Intervals,
    resolution: Resolution,
    columns: Columns = as_real,
) -> Table:
    """Return the table of the direct wave μ·e^−γR / 4πR within one layer."""
    gamma, nearest = stack.gamma(number), float(distances[0].min())
    scales = resolution.scales(gamma, undamped(gamma))
    axis = Axis.covering(
        *distances,
        lambda r: np.minimum(r, scales.at(r - nearest)),
        resolution.nepers,
        LANES,
    )
    scale = stack.scale(operator, number, number) * stack.layers[number].mu
    values = []
    for function in operator.functions:
        kernel = GREEN
        for _ in range(function.order):
            kernel = kernel.steeper()
        value: Any = kernel(axis.points, gamma, less_static=False)
        if stack.is_derivative:
            by_gamma = kernel.by_gamma()(axis.points, gamma, less_static=False)
            value = Dual(value, by_gamma * stack.growth(number))
        # Between two elements the scale is −γ², and qq has a factor 1/γ².
        factor = -1.0 if function.kernel == "qq" else scale
        values.append(stack.result(value * ((-1) ** function.order * factor)))
    orders = np.ones(len(axis.centres), dtype=np.int64)
    grid = _grid(columns(np.array(values)[:, :, None]), axis, Axis.single(), orders)
    limits = 1.0, 0.0, 0.0, nearest, *map(float, scales)
    return Table(operator, grid, limits, resolution.nepers)


class Heights(NamedTuple):
    """What a table's height stands for: the source's z plus `sign` times the point's."""

    source: int  # layers
    point: int
    sign: int
    waves: Sequence[Wave]
    singular: tuple[float, float]  # the heights at which source and image would meet
    middle: (
        float  # the point's elevation if `sign` is zero, and else the layer's middle
    )

    @classmethod
    def to_point(cls, stack: Stack, source: int, point: int, z: float) -> "Heights":
        """Take the elevations of sources, for a point at z."""
        singular = z, z
        if source == point:
            _, _, top, bottom = map(value_of, stack.layers[point])
            singular = 2 * bottom - z, 2 * top - z
        return cls(source, point, 0, EVERY_WAVE, singular, z)

    @classmethod
    def within(cls, stack: Stack, number: int) -> list["Heights"]:
        """Take the sum of the elevations, and in a layer with two faces the difference."""
        _, _, top, bottom = map(value_of, stack.layers[number])
        once = cls(
            number, number, 1, [(UP, UP), (DOWN, DOWN)], (2 * bottom, 2 * top), 0.0
        )
        if not np.isfinite(top - bottom):
            return [once]
        around = 2 * (top - bottom)
        waves = [(UP, DOWN), (DOWN, UP)]
        return [
            once,
            cls(number, number, -1, waves, (-around, around), (top + bottom) / 2),
        ]

    def elevations(self, heights: Floats) -> tuple[Floats, Floats]:
        """Return a source's and a point's elevation that have each height."""
        if not self.sign:
            return heights, np.array([self.middle])
        return self.middle + heights / 2, self.middle + self.sign * heights / 2

    def gap(self, heights: Any) -> Any:
        """Return the vertical distance to the nearest singularity."""
        below, above = self.singular
        return np.minimum(np.abs(heights - below), np.abs(heights - above))


def wavenumber_of_waves(stack: Stack, resolution: Resolution) -> float:
    """Return the largest wavenumber of any layer's waves; a transient has none."""
    if resolution.fastest is not None:
        return 0.0
    return max(undamped(stack.gamma(i)) for i in range(len(stack.layers)))


def _hankel(
    stack: Stack, resolution: Resolution, extent: float, gap: float, nearest: float
) -> Hankel:
    """Return wavenumbers for distances from `nearest` to `extent`, `gap` or more apart in z."""
    rates = [1 / extent]
    for number, layer in enumerate(stack.layers):
        gammas = np.abs(stack.gamma(number))
        if gammas.any():
            slowest = gammas[gammas > 0].min()
            thickness = value_of(layer.top) - value_of(layer.bottom)
            # A thin sheet's currents spread further than a half-space's.
            rates.append(slowest * min(slowest * thickness, 1))
    least = min(
        np.exp(-resolution.nepers / 2) / extent,
        max(np.exp(-resolution.nepers / 3) * min(rates), 1e-11 / extent),
    )
    ends = np.abs([stack.gamma(i) for i in range(len(stack.layers))]).max()
    decayed = resolution.nepers + 20
    # A wave that is attenuated across the gap only begins to fall off beyond this.
    attenuation = (
        min(ends * gap, resolution.attenuation) if resolution.fastest is None else 0
    )
    most = min((decayed + attenuation) / max(gap, 1e-30), 2 * FILTER_REACH / nearest)
    wave = wavenumber_of_waves(stack, resolution)
    return Hankel.over(least, most, wave, extent)


def layered_values(
    stack: Stack,
    operator: Operator,
    heights: Heights,
    places: tuple[Floats, Floats],
    nearest: float,
    resolution: Resolution,
    left_out: float = 0.0,
) -> Complexes:
    """Return the functions at offsets and heights: (function, offset, height, s).

    Between two layers, `left_out` times the static functions of free space are left out.
    """
    offsets, levels = places
    gaps = heights.gap(levels)
    extent = max(float(np.hypot(offsets.max(), gaps.max())), nearest)
    hankel = _hankel(stack, resolution, extent, float(gaps.min()), nearest)
    wavenumbers, (source_z, point_z) = hankel.wavenumbers, heights.elevations(levels)
    orders = {function.order for function in operator.functions}
    weights = {m: hankel.weights(m, offsets) / (2 * np.pi) for m in orders}
    shape = len(operator.functions), len(offsets), len(levels), len(stack.s)
    require_memory("The table of the layers' fields", 64 * int(np.prod(shape)))
    values = np.empty(shape, dtype=complex)
    step = max(_ENTRIES_AT_ONCE // (len(wavenumbers) * len(levels)), 1)

    def fill(chosen: slice) -> None:
        part = stack.part(chosen)
        spectra = Spectra(part, wavenumbers, heights.source, heights.point)
        spectrum_of = spectra(operator, heights.waves, source_z, point_z)
        for function, own in zip(operator.functions, values, strict=True):
            spectrum = spectrum_of(function)
            if left_out and not stack.is_derivative:
                static = static_spectrum(function, wavenumbers, point_z - source_z)
                spectrum = spectrum - left_out * static
            whole = np.broadcast_to(
                spectrum, (len(wavenumbers), len(levels), len(part.s))
            )
            flat = np.ascontiguousarray(whole, dtype=complex).reshape(
                len(wavenumbers), -1
            )
            matrix = weights[function.order]
            product = (matrix @ flat.view(matrix.dtype)).view(complex)
            own[..., chosen] = product.reshape(len(offsets), len(levels), -1)

    def work(portions: slice) -> None:
        for i in range(portions.start, portions.stop):
            fill(slice(i * step, (i + 1) * step))

    in_slices(work, -(-len(stack.s) // step), least=2)
    return values


def height_axis(
    stack: Stack,
    number: int,
    levels: Intervals,
    gap: Callable[[Floats], Any],
    nearest: float,
    resolution: Resolution,
) -> Axis:
    """Return the axis for heights in a layer, which are `gap` from a singularity."""
    waves = wavenumber_of_waves(stack, resolution)
    scales = resolution.vertical_scales(stack.s, stack.gamma(number), waves)
    low, high = levels[0].min(), levels[1].max()

    def scale(z: Floats) -> Any:
        inside = np.minimum(z - low, high - z)
        return np.minimum(np.maximum(gap(z), nearest / _NEARER), scales.at(inside))

    return Axis.covering(*levels, scale, resolution.nepers)


def layered_table(
    stack: Stack,
    operator: Operator,
    heights: Heights,
    spans: tuple[Intervals, Intervals],
    nearest: float,
    resolution: Resolution,
    columns: Columns = as_real,
    left_out: float = 0.0,
) -> Table:
    """Return the table of all but the direct wave, over spans of offset and height.

    No wire comes nearer to a singularity than `nearest`, or else it counts as that near.
    """
    offsets, levels = spans
    low, high = levels[0].min(), levels[1].max()
    gap, closest = float(heights.gap(np.array([low, high])).min()), offsets[0].min()
    nearest = max(nearest, float(np.hypot(gap, closest)))
    waves = wavenumber_of_waves(stack, resolution)
    checks.at_most(
        "the distance across layers, in their shortest wavelength,",
        np.ceil(waves * np.hypot(offsets[1].max(), gap + high - low) / (2 * np.pi)),
        MOST_WAVELENGTHS,
    )
    gammas = np.r_[stack.gamma(heights.source), stack.gamma(heights.point)]
    scales = resolution.scales(gammas, waves)

    def scale(offset: Floats) -> Any:
        distance = np.maximum(np.hypot(offset, gap), nearest / _NEARER)
        return np.minimum(distance, scales.at(offset - closest))

    across = Axis.covering(*offsets, scale, resolution.nepers, LANES)
    up = height_axis(stack, heights.source, levels, heights.gap, nearest, resolution)
    vertical = resolution.vertical_scales(stack.s, stack.gamma(heights.source), waves)
    places = across.points, up.points
    values = layered_values(
        stack, operator, heights, places, nearest / _NEARER, resolution, left_out
    )
    limits = 0.0, *heights.singular, nearest, *scales
    # Far to the side, a field changes little with height.
    rooms = np.minimum(across.centres - across.halves, vertical.at(0.0))
    grid = _grid(
        columns(values), across, up, up.orders_within(rooms, resolution.nepers)
    )
    return Table(operator, grid, tuple(map(float, limits)), resolution.nepers)
