"""One item tried at any depth and in any orientation, through a few simulations."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr
from scipy.optimize import brentq
from scipy.stats import qmc

from emdipole import _checks as checks
from emdipole._checks import Floats
from emdipole._overrides import refuse_overrides
from emdipole.hosts._medium import Medium
from emdipole.hosts._static_fields import OnWireError
from emdipole.instruments import Instrument
from emdipole.instruments._instrument import require_instrument
from emdipole.processing._tabulation import domain_of
from emdipole.targets import Axis, OrientedTarget, Sphere, Target
from emdipole.targets._base import varied

Item = Sphere | OrientedTarget | Iterable[Axis]
_DEPTHS = np.r_[np.geomspace(1e3, 20, 5), np.geomspace(12, 0.01, 30), 0]
N_RANDOM = 128
# Upright, along the track and across it; then directions that are spread evenly
_ORIENTATIONS = np.vstack(
    [[[0, 1, 0], [0, 0, 0], [0.25, 0, 0]], qmc.Sobol(3, seed=0).random(N_RANDOM)]
)


@contextmanager
def unchecked() -> Iterator[None]:
    """Silence warnings of validity, while a search passes through places it will not return."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*from the wire of", checks.ValidityWarning)
        yield


def at_depth(target: Target, depth: float) -> Target:
    """Return a target moved up or down."""
    return varied(
        target, location=checks.point("location", [*target.location[:2], -depth])
    )


def as_target(item: Item | Target) -> Sphere | OrientedTarget:
    """Return an item under the origin."""
    if isinstance(item, Target | str) and not isinstance(item, Sphere | OrientedTarget):
        raise TypeError(
            "item must be a Sphere, an OrientedTarget, or axes such as "
            f"starter_shapes()[name]; got {item!r}."
        )
    target = (
        item
        if isinstance(item, Sphere | OrientedTarget)
        else OrientedTarget((0, 0, 0), item)
    )
    return varied(target, location=checks.point("location", [0, 0, 0]))


def deepest(margin: Callable[[float], float]) -> float:
    """Return the greatest depth at which `margin` falls through one, or zero."""
    previous = None
    for depth in _DEPTHS:
        if margin(depth) >= 1:
            if previous is None:
                raise ValueError(
                    f"noise must hide the target at {depth:g} m; got less. Check its unit."
                )
            return float(
                brentq(
                    lambda each: min(margin(each), 10) - 1, depth, previous, xtol=1e-5
                )
            )
        previous = depth
    return 0.0


def noise_for(survey: Any, noise: ArrayLike) -> Floats:
    """Return a standard deviation for each datum, or one for all."""
    values, instrument = (
        checks.reals("noise", noise, above=0),
        getattr(survey, "instrument", None),
    )
    if not values.ndim or values.shape == (survey.nD,):
        return values
    if instrument is not None:
        channels = (
            instrument.frequencies if instrument.times is None else instrument.times
        )
        if values.shape == channels.shape:
            repeats = 2 * len(instrument.receivers) if instrument.times is None else 1
            return np.resize(np.repeat(values, repeats), survey.nD)
    raise ValueError(
        "noise must be one value, one for each of an instrument's channels, or one "
        f"for each of the {survey.nD} data; got shape {values.shape}."
    )


class DepthSweep:
    """One target under one survey, at any depth."""

    def __init__(self, survey: Any, target: Target, host: Medium | None) -> None:
        if not isinstance(target, Target):
            raise TypeError(f"target must be one target; got {checks.brief(target)}.")
        self._start = _DEPTHS[0]
        ground = getattr(survey, "positions", np.zeros((1, 3)))[:, 2]
        if np.abs(ground).min() > 0.01:
            checks.warn(
                "Depths are below z = 0, but this survey's ground is at about "
                f"{np.median(ground):g} m. Leave z out of its positions."
            )
        self.simulation = domain_of(survey).Simulation(
            survey, [at_depth(target, self._start)], host=host, free="z", part="targets"
        )

    def model(self, depth: float) -> Floats:
        """Return the simulation's model for a depth."""
        return np.array([self._start - depth])

    def data(self, depth: float) -> Floats:
        """Return the target's share of the data; on a wire it is as good as infinite."""
        try:
            with unchecked():
                return self.simulation.dpred(self.model(depth))
        except OnWireError:
            return np.full(self.simulation.survey.nD, 1e100)


def _turned(target: OrientedTarget, unit: Floats) -> OrientedTarget:
    return varied(
        target,
        azimuth=360 * unit[0],
        dip=float(np.degrees(np.arcsin(unit[1]))),
        roll=180 * unit[2],
    )


class OrientationSweep:
    """An item's signal over the noise at each of many soundings, in every orientation.

    Data are linear in the axes' projectors, so a few orientations span all the others.
    """

    def __init__(
        self,
        instrument: Instrument,
        item: Item,
        noise: ArrayLike,
        places: Floats,
        host: Medium | None,
    ) -> None:
        target, survey = as_target(item), instrument.survey(places)
        spanning: list[Target] = [target]
        self._weights = np.ones((len(_ORIENTATIONS), 1))
        if isinstance(target, OrientedTarget):
            refuse_overrides(
                "item",
                target,
                target._response_members,
                "Orientations are worked out from its axes alone.",
            )
            turned = [_turned(target, each) for each in _ORIENTATIONS]
            projectors = np.array([each._projectors.ravel() for each in turned])
            chosen = qr(projectors.T, mode="r", pivoting=True)[1][
                : 5 * len(target.axes) - 4
            ]
            spanning = [turned[i] for i in chosen]
            self._weights = np.linalg.lstsq(projectors[chosen].T, projectors.T)[0].T
        self._depth_sweeps = [DepthSweep(survey, each, host) for each in spanning]
        self._noise, self._n = noise_for(survey, noise), len(places)

    def basis(self, depth: float) -> Floats:
        """Return the spanning orientations' data over the noise, (n, n_soundings, n_each)."""
        return np.array(
            [
                (each.data(depth) / self._noise).reshape(self._n, -1)
                for each in self._depth_sweeps
            ]
        )

    def peaks(self, depth: float, floor: float = 0.0) -> Floats:
        """Return each sounding's largest value, (n_orientations, n_soundings).

        What is surely under `floor` may come as zero.
        """
        basis = self.basis(depth)
        sizes = (
            np.sqrt(np.einsum("ijk,ijk->jk", basis, basis))
            * np.linalg.norm(self._weights, axis=1).max()
        )
        peaks = np.zeros((len(self._weights), self._n))
        for sounding in np.flatnonzero(sizes.max(axis=1) >= floor):
            peaks[:, sounding] = np.abs(
                self._weights @ basis[:, sounding, sizes[sounding] >= floor]
            ).max(axis=1)
        return peaks


def telling_channels(
    instrument: Instrument,
    item: Item,
    noise: ArrayLike,
    depths: Iterable[float],
    host: Medium | None,
) -> tuple[Instrument, Floats]:
    """Return the instrument with only the channels in which the item peaks, and their noise."""
    require_instrument(instrument)
    name = "frequencies" if instrument.times is None else "times"
    channels = getattr(instrument, name)
    floors = checks.one_or_each("noise", noise, name, len(channels), above=0)
    places = np.array([[0, 0], [0.3, 0.1], [0.2, 0.6]])
    numbers = noise_for(
        instrument.survey(places), np.arange(1.0, len(channels) + 1)
    ).reshape(len(places), -1)[0]
    sweep = OrientationSweep(instrument, item, floors, places, host)
    kept = (
        np.unique(
            [numbers[np.abs(sweep.basis(depth)).argmax(axis=-1)] for depth in depths]
        ).astype(int)
        - 1
    )
    widths = None if instrument.gate_widths is None else instrument.gate_widths[kept]
    return replace(instrument, gate_widths=widths, **{name: channels[kept]}), floors[
        kept
    ]


def reach_of(instrument: Instrument) -> Floats:
    """Return how far its coils' centres lie to either side, and fore and aft, in m."""
    coils = (*instrument.transmitters.values(), *instrument.receivers.values())
    return np.abs([part.origin[:2] for coil in coils for part in coil._parts]).max(
        axis=0
    )
