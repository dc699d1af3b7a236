"""Arrays that carry their derivative, so that one formula gives both."""

from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


class Dual(NDArrayOperatorsMixin):
    """A value and its derivative, under + − × ÷, `np.sqrt` and `np.exp`."""

    def __init__(self, value: Any, slope: Any) -> None:
        self.value, self.slope = value, slope

    def __array_ufunc__(
        self, ufunc: Any, method: str, *inputs: Any, **more: Any
    ) -> Any:
        if method != "__call__" or more or ufunc not in _PARTIALS:
            return NotImplemented
        values = [value_of(each) for each in inputs]
        result = ufunc(*values)
        changes = [
            partial(each.slope, result, *values)
            for each, partial in zip(inputs, _PARTIALS[ufunc], strict=True)
            if isinstance(each, Dual)
        ]
        return Dual(result, sum(changes[1:], changes[0]))


# For each argument: the result's change, from its change, the result and the arguments
_PARTIALS: dict[Any, Any] = {
    np.add: (lambda d, y, a, b: d, lambda d, y, a, b: d),
    np.subtract: (lambda d, y, a, b: d, lambda d, y, a, b: -d),
    np.multiply: (lambda d, y, a, b: d * b, lambda d, y, a, b: d * a),
    np.divide: (lambda d, y, a, b: d / b, lambda d, y, a, b: -d * y / b),
    np.negative: (lambda d, y, a: -d,),
    np.sqrt: (lambda d, y, a: d / (2 * y),),
    np.exp: (lambda d, y, a: d * y,),
}


def value_of(number: Any) -> Any:
    """Return a number without its derivative."""
    return number.value if isinstance(number, Dual) else number


def slope_of(number: Any) -> Any:
    """Return a number's derivative, which is zero for a plain one."""
    return number.slope if isinstance(number, Dual) else 0.0
