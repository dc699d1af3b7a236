"""The five kernels of `_operators` in layers, over the horizontal wavenumber λ.

With u² = λ² + γ², the TE and TM Green's functions g and t solve

    −∂(∂g/μ) + u²·g/μ = δ(z − z′),    −∂(∂t/η) + u²·t/η = δ(z − z′),

for the relative permeability μ and the admittivity η. Unprimed values are those at the
point, and primed ones those at the source. Splitting a current into its transverse and
longitudinal parts, and replacing the second by its divergence, gives

    hh = g,                                 zz = −(∂∂′g + sμ0·μμ′·t) / λ²,
    qz = −(∂′g + μ′·∂t/η) / λ²,             zq = −(∂g + μ·∂′t/η′) / λ²,
    qq = −(g + ∂∂′t / (sμ0·ηη′)) / λ².

Each becomes a function of the offset by (1/2π) ∫ · J₀(λρ)·λ dλ. Within the source's
layer the direct wave is left out, since it is known in closed form.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.constants import mu_0

from emdipole._checks import Floats
from emdipole.physics.layers._operators import Function, Operator
from emdipole.physics.layers._stack import Stack

UP, DOWN = 1, -1
# A wave decays from one face of the source's layer, and from one of the point's.
Wave = tuple[int, int]
EVERY_WAVE = (UP, UP), (UP, DOWN), (DOWN, UP), (DOWN, DOWN)
_TE, _TM = 0, 1


class Spectra:
    """The kernels between two layers. Arrays run over λ, elevations and s."""

    def __init__(
        self, stack: Stack, wavenumbers: NDArray[Any], source: int, point: int
    ) -> None:
        self._stack, self._source, self._point = stack, source, point
        self._wavenumbers = wavenumbers[:, None, None]
        self._squares = self._wavenumbers**2
        self._us: dict[int, Any] = {}
        self._crossings: dict[int, Any] = {}

    def _u(self, number: int) -> Any:
        """Return a layer's vertical wavenumber."""
        if self._stack.layers[number].insulates:
            return self._wavenumbers
        if number not in self._us:
            self._us[number] = np.sqrt(
                self._squares + self._stack.gamma_squared(number)
            )
        return self._us[number]

    def _crossing(self, number: int) -> Any:
        """Return what is left of a wave that has crossed a layer."""
        layer = self._stack.layers[number]
        if not (layer.has_face(UP) and layer.has_face(DOWN)):
            return 0.0
        if number not in self._crossings:
            self._crossings[number] = np.exp(
                self._u(number) * (layer.bottom - layer.top)
            )
        return self._crossings[number]

    def _fresnel(self, mode: int, near: int, far: int) -> tuple[Any, Any]:
        """Return r and 1 + r of one interface, each without cancellation."""
        stack = self._stack
        a, b = stack.layers[near][mode], stack.layers[far][mode]
        total = self._u(near) * b + self._u(far) * a
        difference = self._squares * ((b - a) * (b + a)) + (
            stack.gamma_squared(near) * b * b - stack.gamma_squared(far) * a * a
        )
        return difference / (total * total), 2 * b * self._u(near) / total

    def _looking(self, mode: int, side: int) -> tuple[Any, Any, Any]:
        """Return reflections at that face of both layers, and the transmission between.

        The last two hold only if the point's layer lies on that side.
        """
        last = 0 if side == UP else len(self._stack.layers) - 1
        reflection, beyond_point, transmission = 0.0, 0.0, 1.0
        for near in range(last + side, self._source + side, side):
            far = near - side
            if far == self._point:
                beyond_point = reflection
                transmission = 1.0
            else:
                transmission = transmission * self._crossing(far)
            r, through = self._fresnel(mode, near, far)
            if far == last:
                reflection = r
                transmission = transmission * through
                continue
            echo = reflection * self._crossing(far) * self._crossing(far)
            repeats = 1 / (1 + r * echo)
            reflection = (r + echo) * repeats
            transmission = transmission * through * repeats
        return reflection, beyond_point, transmission

    def _amplitudes(self, mode: int) -> dict[Wave, Any]:
        source, point = self._source, self._point
        layers = self._stack.layers
        across = self._crossing(source)
        looks = {side: self._looking(mode, side) for side in (UP, DOWN)}
        round_trip = looks[UP][0] * looks[DOWN][0] * across
        strength = layers[source][mode] / (
            2 * self._u(source) * (1 - round_trip * across)
        )
        if source == point:
            shares = {(side, side): looks[side][0] for side in looks}
            shares |= {(side, -side): round_trip for side in looks}
        else:
            side = UP if point < source else DOWN
            _, beyond, transmission = looks[side]
            leaving = {side: transmission}
            leaving[-side] = transmission * looks[-side][0] * across
            arriving = {-side: 1.0, side: beyond * self._crossing(point)}
            shares = {(i, j): leaving[i] * arriving[j] for i, j in EVERY_WAVE}
        return {
            (i, j): strength * share
            for (i, j), share in shares.items()
            if layers[source].has_face(i) and layers[point].has_face(j)
        }

    @cached_property
    def _te(self) -> dict[Wave, Any]:
        return self._amplitudes(_TE)

    @cached_property
    def _tm(self) -> dict[Wave, Any]:
        return self._amplitudes(_TM)

    def _kernel(self, name: str, wave: Wave, scale: Any) -> Any:
        """Return a kernel's amplitude in one wave, times `scale`."""
        stack = self._stack
        g = self._te[wave]
        if name == "hh":
            return scale * g
        source, point = stack.layers[self._source], stack.layers[self._point]
        by_source = wave[0] * self._u(self._source)
        by_point = wave[1] * self._u(self._point)
        if name == "zz":
            total = by_source * by_point * g
            if not (source.insulates or point.insulates):
                total = total + stack.s * mu_0 * source.mu * point.mu * self._tm[wave]
        elif name == "qz":
            total = (
                by_source * g
                + source.mu / point.admittivity * by_point * self._tm[wave]
            )
        elif name == "zq":
            total = (
                by_point * g
                + point.mu / source.admittivity * by_source * self._tm[wave]
            )
        else:
            # The scale is −sμ0·η here, and cancels the pole.
            galvanic = by_source * by_point * self._tm[wave] / source.admittivity
            return (galvanic - scale * g) / self._squares
        return total * (-scale / self._squares)

    def _exponent(self, number: int, side: int, z: Floats) -> Any:
        face = self._stack.layers[number].face(side)
        return self._u(number) * (side * (z[:, None] - face))

    def _amplitude(self, function: Function, wave: Wave, scale: Any) -> Any:
        amplitude = self._kernel(function.kernel, wave, scale)
        for _ in range(function.by_source):
            amplitude = amplitude * (wave[0] * self._u(self._source))
        for _ in range(function.by_point):
            amplitude = amplitude * (wave[1] * self._u(self._point))
        return amplitude

    def over_heights(
        self, operator: Operator, waves: Sequence[Wave], point_z: float | None
    ) -> Callable[[Floats, Floats], Iterator[Any]]:
        """Return what yields each function's spectrum, at the source's and the point's z.

        If `point_z` is given, the point is always there. Else no two of the `waves` may
        leave the same face.
        """
        present = [wave for wave in waves if wave in self._te]
        scale = self._stack.scale(operator, self._source, self._point)
        # One point's factors join the amplitudes, which are far smaller arrays.
        at_point = {
            j: 1.0
            if point_z is None
            else np.exp(self._exponent(self._point, j, np.array([point_z])))
            for _, j in present
        }
        amplitudes: list[dict[int, Any]] = [{} for _ in operator.functions]
        for function, own in zip(operator.functions, amplitudes, strict=True):
            for i, j in present:
                own[i] = (
                    own.get(i, 0.0)
                    + self._amplitude(function, (i, j), scale) * at_point[j]
                )

        def spectra(sources: Floats, points: Floats) -> Iterator[Any]:
            exponents = {
                i: self._exponent(self._source, i, sources) for i in amplitudes[0]
            }
            for i, j in present if point_z is None else ():
                exponents[i] = exponents[i] + self._exponent(self._point, j, points)
            decays = {i: np.exp(exponent) for i, exponent in exponents.items()}
            for own in amplitudes:
                first, *rest = (own[i] * decays[i] for i in own)
                yield self._stack.result(sum(rest, first))

        return spectra


def static_spectrum(function: Function, wavenumbers: NDArray[Any], rise: Floats) -> Any:
    """Return a function's spectrum in free space, for points `rise` above the source."""
    if function.kernel not in ("hh", "zz"):
        return 0.0
    decay = wavenumbers[:, None, None] * np.sign(rise)[:, None]
    slopes = decay**function.by_source * (-decay) ** function.by_point
    return slopes * np.exp(-decay * rise[:, None]) / (2 * wavenumbers[:, None, None])
