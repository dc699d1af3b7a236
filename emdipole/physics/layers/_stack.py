"""Layers as arrays over s."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.constants import mu_0

from emdipole._checks import Complexes
from emdipole.physics.layers._dual import Dual, slope_of, value_of
from emdipole.physics.layers._operators import End, Operator

# In S/m. Only ratios of admittivities matter where one is zero, and these are their limit.
INSULATOR = 1e-40


class Layer(NamedTuple):
    """One layer. Each number may be a `Dual`, and those of the medium may run over s."""

    mu: Any  # relative
    admittivity: Any  # σ + sε, or `INSULATOR`
    top: Any  # infinite where there is none
    bottom: Any

    @property
    def insulates(self) -> bool:
        """Whether no current flows in it at any s."""
        return bool(np.all(value_of(self.admittivity) == INSULATOR))

    def face(self, side: int) -> Any:
        """Return its top for +1, and its bottom for −1."""
        return self.top if side > 0 else self.bottom

    def has_face(self, side: int) -> bool:
        """Tell whether it ends on that side."""
        return bool(np.isfinite(value_of(self.face(side))))


class Stack(NamedTuple):
    """The layers from the top down."""

    s: Complexes
    layers: Sequence[Layer]
    is_derivative: bool = False  # whether results are the slopes of its `Dual` numbers

    @property
    def is_magnetic(self) -> bool:
        """Whether the permeability differs between layers, or a derivative makes it."""
        first = value_of(self.layers[0].mu)
        return any(
            isinstance(each.mu, Dual) or np.any(each.mu != first)
            for each in self.layers
        )

    def gamma_squared(self, number: int) -> Any:
        """Return a layer's γ² = s·μ·(σ + sε)."""
        layer = self.layers[number]
        return 0.0 if layer.insulates else self.s * mu_0 * layer.mu * layer.admittivity

    def gamma(self, number: int) -> Complexes:
        """Return its γ at each s, without a derivative."""
        return np.sqrt(value_of(self.gamma_squared(number)) + 0 * self.s)

    def growth(self, number: int) -> Any:
        """Return the derivative of its ln γ."""
        mu, admittivity, _, _ = self.layers[number]
        return sum(slope_of(each) / value_of(each) for each in (mu, admittivity)) / 2

    def scale(self, operator: Operator, source: int, point: int) -> Any:
        """Return the factor on the flux over μ0 that an operator's ends bring.

        Between two elements the flux has a pole at s = 0, so it is turned into the
        current density (σ + sε)·E at the point.
        """
        scale = 1.0
        for end, number in (operator.source, source), (operator.point, point):
            if end == End.POLE:
                scale = scale / self.layers[number].mu
        if operator.source == operator.point == End.ELEMENT:
            scale = -self.s * mu_0 * self.layers[point].admittivity
        return scale

    def result(self, number: Any) -> Any:
        """Return a number's slope if this stack is a derivative, and else its value."""
        return slope_of(number) if self.is_derivative else value_of(number)
