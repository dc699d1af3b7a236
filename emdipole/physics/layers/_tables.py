"""Green's functions tabulated over offset and height, and their integrals along wires."""

from typing import Any, NamedTuple

import numpy as np

from emdipole._checks import Floats, Indices
from emdipole.physics._threads import in_slices
from emdipole.physics.layers._dual import Dual
from emdipole.physics.layers._operators import Operator
from emdipole.physics.layers._resolution import (
    OFFSETS,
    Axis,
    Intervals,
    Resolution,
    undamped,
    wire_rules,
)
from emdipole.physics.layers._stack import Stack
from emdipole.physics.layers._table_kernels import integrate
from emdipole.physics.wires._panels import to_coefficients
from emdipole.physics.wires._radial import GREEN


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


def grid_of(
    values: Floats, offsets: Axis, heights: Axis, orders: Indices
) -> tuple[Any, ...]:
    """Return a table as the kernel takes it, from (function, offset, height, column).

    `orders` are the numbers of polynomials in height that each panel of offsets needs.
    """
    n_functions, _, _, n_columns = values.shape
    n_offsets, n_heights = len(offsets.centres), len(heights.centres)
    across = to_coefficients(offsets.order) @ values.reshape(
        -1, offsets.order, values[0, 0].size
    )
    both = to_coefficients(heights.order) @ across.reshape(-1, heights.order, n_columns)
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
) -> Table:
    """Return the table of the direct wave μ·e^−γR / 4πR within one layer."""
    gamma = stack.gamma(number)
    nearest = float(distances[0].min())
    scales = resolution.scales(gamma, undamped(gamma))
    axis = Axis.covering(
        distances,
        lambda r: np.minimum(r, scales.at(r - nearest)),
        resolution.nepers,
        OFFSETS,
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
    grid = grid_of(
        np.array(values)[:, :, None].view(float), axis, Axis.single(), orders
    )
    limits = 1.0, 0.0, 0.0, nearest, *map(float, scales)
    return Table(operator, grid, limits, resolution.nepers)
