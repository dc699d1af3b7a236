"""How well a target can be told from its data."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from simpeg.data import Data

from emdipole import _checks as checks
from emdipole._checks import Floats
from emdipole.design._host_bounds import Bounds, bounds_in_host
from emdipole.design._sweeps import DepthSweep, deepest, noise_for
from emdipole.hosts._layers import Layers, require_host
from emdipole.hosts._medium import Medium
from emdipole.hosts._static_fields import OnWireError
from emdipole.instruments._domains import domain_of
from emdipole.processing import Estimate
from emdipole.processing.inversion._estimates import estimates_of
from emdipole.processing.inversion._problem import Problem
from emdipole.processing.inversion._projection import solve
from emdipole.processing.inversion._region import Region
from emdipole.targets import Target

# The share of the weighted signal that free tensors may leave out without a warning
MOST_UNEXPLAINED = 0.05


def _is_air(host: Medium | Layers) -> bool:
    return host._is_static and all(each.mu_r == 1 for each in host._media)


def _problem(
    survey: Any, clean: Floats, noise: ArrayLike, relative_error: float
) -> Problem:
    share = checks.scalar("relative_error", relative_error, least=0)
    deviations = np.hypot(noise_for(survey, noise), share * clean)
    return Problem(Data(survey, clean, standard_deviation=deviations), "targets")


def _bounds_in_air(problem: Problem, location: Floats) -> Bounds | None:
    region = Region(problem, problem.table, None)
    solution = solve(problem, region, problem.table, (location - region.anchor)[None])
    if solution is None:
        return None
    return Bounds(estimates_of(problem, region, solution, solution, 1.0, [])[0], 0.0)


def _warn_if_unexplained(bounds: Bounds | None) -> None:
    if bounds is not None and bounds.unexplained > MOST_UNEXPLAINED:
        checks.warn(
            "A free tensor in each channel leaves out what the host mixes between gates, "
            f"and any channelled current. Here that is {bounds.unexplained:.0%} of the "
            "signal, so the least errors are only a rough guide; this warning begins at "
            f"{MOST_UNEXPLAINED:.0%}."
        )


def cramer_rao(
    survey: Any,
    target: Target,
    noise: ArrayLike,
    *,
    relative_error: float = 0.0,
    host: Medium | Layers | None = None,
) -> Estimate:
    """Return the least errors with which a location and free tensors can be fitted.

    They are the Cramér–Rao bounds, from the Jacobian at the target. Where the data leave
    something open, they are capped by the vague prior of `fit`.

    Parameters
    ----------
    survey : Survey
    target : Target
    noise : float or array_like
        As for `detection_depth`.
    relative_error : float
        A share of each datum, added to the noise in quadrature.
    host : Medium or Layers, optional
        By default air. It is taken to be known, and its own response to be subtracted.

    Returns
    -------
    Estimate
        With `location_errors` and `polarizability_errors`.

    Notes
    -----
    The data and their derivative by the location are exact in every host. So is that by
    the tensors in the frequency domain. In time, a host that conducts or is viscous mixes
    the gates, and this is neglected: each gate's tensor acts on that gate alone, through
    the fields that the host's `mu_r` gives. What the host mixes in counts as known, as
    does any current that a sphere channels. A warning tells if these make more than 5%
    of the signal, weighted by the noise.
    """
    around = require_host("host", host)
    simulation = domain_of(survey).Simulation(
        survey, [target], host=around, free="location", part="targets"
    )
    if _is_air(around):
        problem = _problem(survey, simulation.dpred(), noise, relative_error)
        bounds = _bounds_in_air(problem, simulation.targets[0].location)
    else:
        model = simulation.starting_model
        problem = _problem(survey, simulation.dpred(model), noise, relative_error)
        bounds = bounds_in_host(problem, simulation, model)
    if bounds is None:
        raise ValueError(
            f"target must be where the survey's coils have a field; got {target!r}."
        )
    _warn_if_unexplained(bounds)
    return bounds.estimate


def classification_depth(
    survey: Any,
    target: Target,
    noise: ArrayLike,
    *,
    relative_error: float = 0.0,
    precision: float = 0.1,
    host: Medium | Layers | None = None,
) -> float:
    """Return the depth to which all principal polarizabilities can be told.

    Parameters
    ----------
    survey, target, noise, relative_error
        As for `cramer_rao`. The target keeps its horizontal place and its orientation.
    precision : float
        Each curve must be known to this share of itself, in one channel or more.
    host : Medium or Layers, optional
        As for `cramer_rao`, which says what is neglected in time.

    Returns
    -------
    float
        Below z = 0, in m; zero if they can be told at no depth.
    """
    sweep = DepthSweep(survey, target, host)
    wanted = checks.scalar("precision", precision, above=0)
    floors = noise_for(survey, noise)

    @cache
    def bounds_at(depth: float) -> Bounds | None:
        clean = sweep.data(depth)
        if wanted * np.linalg.norm(clean / floors) < 1:
            return None  # not even the amplitude could be told
        problem = _problem(survey, clean, noise, relative_error)
        if _is_air(sweep.host):
            return _bounds_in_air(problem, np.r_[target.location[:2], -depth])
        try:
            return bounds_in_host(problem, sweep.simulation, sweep.model(depth))
        except OnWireError:
            return None

    def margin(depth: float) -> float:
        if (bounds := bounds_at(depth)) is None:
            return 0.0
        estimate = bounds.estimate
        sureness = np.abs(estimate.polarizabilities) / estimate.polarizability_errors
        return wanted * sureness.max(axis=0).min()

    if depth := deepest(margin, host):
        sweep.warn_if_doubtful(depth)
        _warn_if_unexplained(bounds_at(depth))
    return depth
