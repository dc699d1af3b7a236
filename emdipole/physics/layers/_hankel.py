"""Hankel transforms at any offset, zero included, from one set of wavenumbers.

With D = (1/ρ)·∂/∂ρ and j_m(x) = J_m(x) / x^m,

    D^m ∫ f(λ)·J₀(λρ)·λ dλ = ∫ f(λ)·λ²·(−λ²)^m·j_m(λρ) d(ln λ).

A diffusive f is analytic within 45° of the real axis, so it is band-limited in ln λ.
The trapezoidal rule is then exact once j_m has been low-passed, as in a digital
filter. Here that is done through its Mellin transform, for every phase of the samples.
For small λρ the low-pass changes nothing, which is what lets ρ go to zero.

Waves put branch points and poles on the real axis. A smooth step splits off that
stretch of f, and it is integrated along a path above them.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray
from scipy.special import erfc, hyp0f1, jv, loggamma

from emdipole._checks import Complexes, Floats, Indices
from emdipole.physics.wires._panels import gauss, to_coefficients

_STEP = 0.09
# Of the low-pass's flank, which is centred on the Nyquist frequency
_FLANK = 3.0
# Outside this range of ln x the filtered j_m is j_m(0), or nothing.
_FIRST, _LAST = int(-19 / _STEP), int(8.2 / _STEP)
FILTER_REACH = float(np.exp(_LAST * _STEP))
_PHASES = chebyshev.chebpts1(18)
# In ln λ: the width of the step that splits off the waves, and where it has ended
_SPLIT_WIDTH, _SPLIT_REACH = 0.45, 2.0
# Likewise for the step to wider samples, and how far under 1/ρ it lies
_THINNING_WIDTH, _THINNING_REACH = 0.7, 2.0


def _low_passed(m: int, lags: Floats, phases: Floats, power: float) -> Floats:
    """Return the filtered j_m at ln x = phase + lag, from its transform along a line.

    Every line gives the same. Rounding is least where x^power·j_m is largest.
    """
    spacing = 0.1
    nyquist = np.pi / _STEP
    omega = np.arange(spacing / 2, nyquist + 8 * _FLANK, spacing)
    z = power + 1j * omega
    mellin = np.exp((z - m - 1) * np.log(2) + loggamma(z / 2) - loggamma(m + 1 - z / 2))
    shifted = (z - m - 1) / 1j
    window = (
        erfc((shifted - nyquist) / _FLANK) - erfc((shifted + nyquist) / _FLANK)
    ) / 2
    weights = spacing / np.pi * mellin * window * np.exp(-np.outer(phases, z))
    return (weights @ np.exp(-np.outer(z, lags))).real


@cache
def _filter(m: int) -> Floats:
    """Return the filtered j_m at each lag, as Chebyshev coefficients in the phase."""
    lags = _STEP * np.arange(_FIRST, _LAST)
    phases = _STEP * (_PHASES + 1) / 2
    x = np.exp(phases[:, None] + lags[lags < 0])
    late = lags >= np.log(np.pi / _STEP)
    values = np.hstack(
        [
            hyp0f1(m + 1, -x * x / 4) / np.prod(2.0 * np.arange(1, m + 1)),
            _low_passed(m, lags[(lags >= 0) & ~late], phases, m + 1),
            _low_passed(m, lags[late], phases, m + 9),
            np.zeros((len(phases), 1)),
        ]
    )
    return to_coefficients(len(_PHASES)) @ values


def _above_the_waves(least: float, wave: float, extent: float) -> tuple[Any, Any]:
    """Return nodes and weights in ln λ, on a path that keeps J from growing."""
    height = 2 / extent
    edges = [least]
    while (t := edges[-1]) < wave * np.exp(2 * _SPLIT_REACH):
        edges.append(t + min(t / 2, height * (1 if t < 2 * wave else 4)))
    nodes, weights = gauss(12)
    widths = np.diff(edges)[:, None]
    along = (np.array(edges[:-1])[:, None] + widths * nodes).ravel()
    rise = np.tanh(along / (2 * height))
    path = along + 1j * height * rise
    slope = 1 + 0.5j * (1 - rise**2)
    return path, (widths * weights).ravel() * slope / path


def _step(logarithms: Any, width: float) -> Any:
    """Return a step from 0 to 1 that is smooth enough to be sampled."""
    return erfc(-logarithms / width) / 2


class Hankel(NamedTuple):
    """Wavenumbers: first those of the filter, then those on the path above the waves."""

    lattice: Indices  # the filter's wavenumbers are exp(lattice · step)
    raised: Complexes
    measure: NDArray[Any]  # each one's weight in ln λ

    @classmethod
    def over(
        cls, least: float, most: float, wave: float, extent: float, nepers: float
    ) -> "Hankel":
        """Cover this range, for waves up to a wavenumber over a distance `extent`."""
        has_waves = wave > 10 * least
        first = int(np.floor(np.log(wave if has_waves else least) / _STEP))
        most = max(most, wave * np.exp(2 * _SPLIT_REACH))
        lattice = np.arange(first, int(np.log(most) / _STEP) + 2)
        if has_waves:
            raised, weights = _above_the_waves(least, wave, extent)
            split = np.log(wave) + _SPLIT_REACH
            high = _STEP * _step(_STEP * lattice - split, _SPLIT_WIDTH)
            low = weights * _step(split - np.log(raised), _SPLIT_WIDTH)
            return cls(lattice, raised, np.r_[high, low])
        # Where j_m hardly changes there is nothing to filter, and wider steps serve.
        stride = max(int(np.pi**2 / 2 / (nepers + 4) / _STEP), 1)
        above = _STEP * lattice + np.log(extent) + _THINNING_REACH
        sparse = stride * (lattice % stride == 0) * _step(-above, _THINNING_WIDTH)
        shares = _step(above, _THINNING_WIDTH) + sparse
        kept = shares > np.exp(-nepers - 6)
        return cls(lattice[kept], np.zeros(0, complex), _STEP * shares[kept])

    @property
    def wavenumbers(self) -> NDArray[Any]:
        """Where f is needed; real unless there are waves."""
        filtered = np.exp(_STEP * self.lattice)
        return np.r_[filtered, self.raised] if len(self.raised) else filtered

    def weights(self, m: int, offsets: Floats) -> NDArray[Any]:
        """Return the matrix from f to D^m of its transform, (n_offsets, n_wavenumbers)."""
        lags, phases = np.divmod(np.log(np.maximum(offsets, 1e-30)) / _STEP, 1)
        rows = chebyshev.chebvander(2 * phases - 1, len(_PHASES) - 1) @ _filter(m)
        places = lags.astype(int)[:, None] + (self.lattice - _FIRST)
        places = np.clip(places, 0, _LAST - _FIRST)
        bessel = np.take_along_axis(rows, places, axis=1)
        if len(self.raised):
            x = np.outer(np.maximum(offsets, 1e-30), self.raised)
            bessel = np.hstack([bessel, jv(m, x) / x**m])
        squares = self.wavenumbers**2
        return bessel * (self.measure * squares * (-squares) ** m)
