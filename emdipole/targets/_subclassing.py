"""What keeps a user's subclass of a target or an axis consistent with itself."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdipole._overrides import overridden, owner, refuse_overrides

# A central difference is then good to about 1e-9; a model's entries are of order one.
_STEP = 1e-5


def outdates(kind: type, derived: str, sources: Collection[str]) -> bool:
    """Tell whether a class inherits `derived` from above its own version of a source."""
    rank = kind.__mro__.index
    return any(
        rank(owner(kind, name)) < rank(owner(kind, derived))
        for name in overridden(kind)
        if name in sources
    )


def differences(
    function: Callable[[Mapping[str, float]], NDArray[Any]], values: Mapping[str, float]
) -> NDArray[Any]:
    """Return a function's derivative by each of `values`, along a new first axis."""

    def moved(name: str, step: float) -> NDArray[Any]:
        return function({**values, name: values[name] + step})

    changes = [moved(name, _STEP) - moved(name, -_STEP) for name in values]
    return np.array(changes) / (2 * _STEP)


def refuse_public_response(name: str, value: object) -> None:
    """Raise if a target or an axis states its response where no simulation can read it."""
    refuse_overrides(
        name,
        value,
        ("polarizability", "step_off", "_sampled", "_tensors"),
        "Simulations need the response at complex frequencies, which those do not give. "
        "Fit yours with Relaxations.from_spectrum or Relaxations.from_decay, and put "
        "that in an OrientedTarget.",
    )
