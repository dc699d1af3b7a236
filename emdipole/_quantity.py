"""What an entry of a model stands for: its unit, its physical range and its scale."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

# Short of the logarithm that a model may hold at most
_LARGEST_LOGARITHM = 99.0
# How far a positive quantity may go from its given value, where physics sets no limit
_WIDEST_FACTOR = 1e8


class Quantity(NamedTuple):
    """One free parameter.

    Its coordinate is the logarithm of a positive quantity, the change of an angle in
    radians, and otherwise (value − origin) / scale. The model's entry is that
    coordinate, unless a target joins several parameters in its entries.
    """

    kind: str  # "positive", "angle" or "linear"
    unit: str
    lower: float  # of the entry
    upper: float
    origin: float = 0.0
    scale: float = 1.0
    stride: float = 1.0  # a change of the entry over which the data stay near linear
    channel: int = -1  # the only channel whose data it changes, if there is one

    @classmethod
    def positive(
        cls, unit: str, given: float, least: float = 0.0, most: float = math.inf
    ) -> Self:
        """Return a positive quantity. A limit that `given` lies beyond does not hold."""
        lower = least if 0 < least <= given else given / _WIDEST_FACTOR
        upper = most if given <= most < math.inf else given * _WIDEST_FACTOR
        logarithm = math.log(given)
        return cls(
            "positive",
            unit,
            min(max(math.log(lower), -_LARGEST_LOGARITHM), logarithm),
            max(min(math.log(upper), _LARGEST_LOGARITHM), logarithm),
        )

    @classmethod
    def angle(cls, given: float) -> Self:
        """Return an angle in degrees, which may turn half way round in either sense."""
        return cls("angle", "°", -math.pi, math.pi, given, math.degrees(1))

    def value(self, coordinate: Any) -> Any:
        """Return it in its own unit."""
        if self.kind == "positive":
            with np.errstate(over="ignore"):
                return np.exp(coordinate)
        return self.origin + self.scale * coordinate

    def coordinate(self, value: float) -> float:
        """Return the coordinate of a value in its own unit."""
        if self.kind == "positive":
            return math.log(value) if value > 0 else -math.inf
        return (value - self.origin) / self.scale
