"""The units and the physical bounds of a model's entries."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from emdipole._checks import Floats
from emdipole._quantity import Quantity
from emdipole.hosts._base import ELEVATION, HostParameter
from emdipole.hosts._coils import PlacedCoils
from emdipole.simulation._model import Model, Slot

Function = Callable[[Floats], Floats]

# A target may move this many times its distance from the coils, or their reach.
_ROOM = 10.0
# A dipole's data fall as the sixth power of its distance, so they stay near linear for
# this share of it.
_LINEAR_SHARE = 1 / 3
# Water and quartz are at −1e-5, and massive magnetite is at about 5.
_SUSCEPTIBILITIES = -1e-4, 10.0
# Massive sulphide and graphite, in S/m
_MOST_CONDUCTIVE_HOST = 1e5
# The share of a gap that an interface may cross, so that it never meets the far side
_MOST_OF_GAP = 0.999


def _of_location(slot: Slot, coils: PlacedCoils) -> list[Quantity]:
    """Keep a target near the survey, and on its side of the coils."""
    given = slot.given.location
    track = coils.track
    (nearest,) = track.nearest(given)
    centres = track.placed(coils.wiring.origins, slice(nearest, nearest + 1))[0]
    distance = np.linalg.norm(centres - given, axis=1).min()
    distance = max(distance, coils.wiring.sizes.min()) or 1.0
    shifts = track.positions - track.positions[nearest]
    room = _ROOM * max(distance, coils.wiring.sizes.max())
    lower = np.minimum(centres.min(axis=0) + shifts.min(axis=0), given) - room
    upper = np.maximum(centres.max(axis=0) + shifts.max(axis=0), given) + room
    lows, highs = coils.spans
    # Level coils cannot tell a target from its mirror image.
    if given[2] < lows[:, nearest].min():
        upper[2] = lows.min(axis=0).max()
    elif given[2] > highs[:, nearest].max():
        lower[2] = highs.max(axis=0).min()
    stride = _LINEAR_SHARE * distance
    return [
        Quantity("linear", "m", low - origin, high - origin, origin, stride=stride)
        for low, high, origin in np.c_[lower, upper, given][slot.axes].tolist()
    ]


def _of_interface(model: Model, number: int, coils: PlacedCoils) -> Quantity:
    """Keep an interface between its neighbours, and the coils on their side of it."""
    above, given, below = model.host._faces[number : number + 3].tolist()

    def room(gap: float, neighbour: int) -> float:
        is_free = HostParameter(ELEVATION, neighbour) in model.host_parameters
        return gap / 2 if is_free else gap

    lows, highs = coils.spans
    is_above = lows + coils.slack(model.host)[:, None] >= given
    rise = min(
        room(above - given, number - 1), (lows - given)[is_above].min(initial=np.inf)
    )
    fall = min(
        room(given - below, number + 1), (given - highs)[~is_above].min(initial=np.inf)
    )
    lower, upper = _MOST_OF_GAP * np.array([-max(fall, 0), max(rise, 0)])
    stride = _LINEAR_SHARE * max(np.abs(lows - given).min(), coils.wiring.sizes.max())
    return Quantity("linear", "m", lower, upper, given, stride=stride or 1.0)


def _of_host(model: Model, parameter: HostParameter, coils: PlacedCoils) -> Quantity:
    if parameter.quantity == ELEVATION:
        return _of_interface(model, parameter.number, coils)
    if parameter.quantity == "sigma":
        sigma = model.host._media[parameter.number].sigma
        return Quantity.positive("S/m", sigma, most=_MOST_CONDUCTIVE_HOST)
    given = model.host._start(parameter)
    least, most = _SUSCEPTIBILITIES
    lower = 0.0 if parameter.quantity == "dchi" else min(least, given)
    return Quantity("linear", "SI", lower, max(most, _ROOM * given))


def quantities_of(model: Model, coils: PlacedCoils) -> list[Quantity]:
    """Return what each free parameter stands for."""
    quantities = []
    for slot in model.slots:
        quantities += _of_location(slot, coils)
        quantities += slot.given._free_quantities(slot.names)
    return quantities + [_of_host(model, each, coils) for each in model.host_parameters]


def _crossing(
    outputs: Function, start: Floats, row: int, column: int, level: float, way: float
) -> float:
    """Return where one output reaches a level, as one input goes up or down from `start`."""

    def excess(entry: float) -> float:
        model = start.copy()
        model[column] = entry
        return float(outputs(model)[row] - level)

    inner = start[column]
    first = excess(inner)
    if abs(first) <= 1e-10 * (1 + abs(level)):
        return inner
    step = max(abs(inner), 1.0) / 4
    for _ in range(400):
        outer = inner + way * step
        beyond = excess(outer)
        if not np.isfinite(beyond):
            step /= 4  # It has left the domain of a logarithm, say.
        elif beyond * first > 0:
            inner, step = outer, 2 * step
        else:
            return brentq(excess, inner, outer, xtol=1e-300, maxiter=500)
    return way * np.inf


def bounds_through(
    outputs: Function, derivative: Function, start: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Return bounds on a map's input, from those of the outputs that follow one input."""
    bounds = np.outer([-np.inf, np.inf], np.ones(len(start)))
    with np.errstate(all="ignore"):
        # A slope may vanish at the start by chance.
        slopes, nearby = (
            derivative(model) for model in (start, start + 1e-6 * (1 + np.abs(start)))
        )
        follows = (slopes != 0) | (nearby != 0)
        for row in np.flatnonzero(follows.sum(axis=1) == 1).tolist():
            column = follows[row].argmax()
            for level, side in (lower[row], -1), (upper[row], 1):
                way = side * np.sign(slopes[row, column])
                if way and np.isfinite(level):
                    entry = _crossing(outputs, start, row, column, level, way)
                    end = int(way > 0)
                    bounds[end, column] = way * min(
                        way * entry, way * bounds[end, column]
                    )
    return bounds[0], bounds[1]
