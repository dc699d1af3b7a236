"""How well a target can be told from its data."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from simpeg.data import Data

from emdipole import _checks as checks
from emdipole._checks import Floats
from emdipole.design._forecast import Forecast
from emdipole.design._forecast_depths import forecast_depth, sureness_of, warn_of_limits
from emdipole.design._host_bounds import Bounds, bounds_in_host, warn_if_unexplained
from emdipole.design._sweeps import DepthSweep, at_depth, deepest, is_air, noise_for
from emdipole.design._troubles import stated_troubles
from emdipole.design._units import warn_of_unit
from emdipole.hosts._layers import Layers, require_host
from emdipole.hosts._medium import Medium
from emdipole.hosts._static_fields import OnWireError
from emdipole.instruments._domains import domain_of
from emdipole.io._scenario_soil import Soil
from emdipole.processing import Estimate
from emdipole.processing.inversion._estimates import estimates_of
from emdipole.processing.inversion._problem import Problem
from emdipole.processing.inversion._projection import solve
from emdipole.processing.inversion._region import Region
from emdipole.targets import Target


def _problem(survey: Any, clean: Floats, noise: ArrayLike, share: float) -> Problem:
    deviations = np.hypot(noise_for(survey, noise), share * clean)
    return Problem(Data(survey, clean, standard_deviation=deviations), "targets")


def _bounds_in_air(problem: Problem, location: Floats) -> Bounds | None:
    region = Region(problem, problem.table, None)
    solution = solve(problem, region, problem.table, (location - region.anchor)[None])
    if solution is None:
        return None
    return Bounds(estimates_of(problem, region, solution, solution, 1.0, [])[0], 0.0)


def _forecast_estimate(forecast: Forecast, target: Target) -> Estimate:
    truth = forecast.truth(target)
    if not truth.peak:
        raise ValueError(
            f"target must be where the survey's coils have a field; got {target!r}."
        )
    warn_of_limits(forecast, target)
    if forecast.listing(truth) < 1:
        checks.warn(
            "A dig list would not have this target, so its errors mean only that it is "
            "not constrained."
        )
    return forecast.reported(truth)


def cramer_rao(
    survey: Any,
    target: Target,
    noise: ArrayLike,
    *,
    relative_error: float = 0.0,
    host: Medium | Layers | None = None,
    position_error: float | None = None,
    height_error: float | None = None,
    attitude_error: float | None = None,
    error_length: float | None = None,
    soil: Soil | None = None,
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
    position_error, height_error, attitude_error, error_length, soil : optional
        As for `detection_depth`. With any of them the errors are those that `make_dig_list`
        would report about the true place: the poses and the ground are free, and the model's
        error is 2% of the signal, or `relative_error` if that is more.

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
    share = checks.scalar("relative_error", relative_error, least=0)
    errors = position_error, height_error, attitude_error
    troubles = stated_troubles(survey, errors, error_length, soil)
    simulation = domain_of(survey).Simulation(
        survey, [target], host=around, free="location", part="targets"
    )
    warn_of_unit(survey, target, noise)
    if troubles is not None:
        forecast = Forecast(
            survey, target, noise, troubles, around, relative_error=share
        )
        return _forecast_estimate(forecast, target)
    if is_air(around):
        problem = _problem(survey, simulation.dpred(), noise, share)
        bounds = _bounds_in_air(problem, simulation.targets[0].location)
    else:
        model = simulation.starting_model
        problem = _problem(survey, simulation.dpred(model), noise, share)
        bounds = bounds_in_host(problem, simulation, model)
    if bounds is None:
        raise ValueError(
            f"target must be where the survey's coils have a field; got {target!r}."
        )
    warn_if_unexplained(bounds.unexplained)
    return bounds.estimate


def classification_depth(
    survey: Any,
    target: Target,
    noise: ArrayLike,
    *,
    relative_error: float = 0.0,
    precision: float = 0.1,
    host: Medium | Layers | None = None,
    position_error: float | None = None,
    height_error: float | None = None,
    attitude_error: float | None = None,
    error_length: float | None = None,
    soil: Soil | None = None,
) -> float:
    """Return the depth to which all principal polarizabilities can be told.

    Parameters
    ----------
    survey, target, noise, relative_error
        As for `cramer_rao`. The target keeps its horizontal place and its orientation.
    precision : float
        Each curve must be known to this share of itself, as a standard error, in one
        channel or more.
    host : Medium or Layers, optional
        As for `cramer_rao`, which says what is neglected in time.
    position_error, height_error, attitude_error, error_length, soil : optional
        As for `cramer_rao`. With any of them the target must also be in the dig list.

    Returns
    -------
    float
        Below z = 0, in m; zero if they can be told at no depth.
    """
    sweep = DepthSweep(survey, target, host)
    wanted = checks.scalar("precision", precision, above=0)
    share = checks.scalar("relative_error", relative_error, least=0)
    floors = noise_for(survey, noise)
    errors = position_error, height_error, attitude_error
    troubles = stated_troubles(survey, errors, error_length, soil)
    warn_of_unit(survey, target, noise)
    if troubles is not None:
        forecast = Forecast(survey, target, noise, troubles, host, relative_error=share)
        if depth := forecast_depth(forecast, target, wanted):
            sweep.warn_if_doubtful(depth)
            warn_of_limits(forecast, at_depth(target, depth))
        return depth

    @cache
    def bounds_at(depth: float) -> Bounds | None:
        clean = sweep.data(depth)
        if wanted * np.linalg.norm(clean / floors) < 1:
            return None  # not even the amplitude could be told
        problem = _problem(survey, clean, noise, share)
        if is_air(sweep.host):
            return _bounds_in_air(problem, np.r_[target.location[:2], -depth])
        try:
            return bounds_in_host(problem, sweep.simulation, sweep.model(depth))
        except OnWireError:
            return None

    def margin(depth: float) -> float:
        if (bounds := bounds_at(depth)) is None:
            return 0.0
        return wanted * sureness_of(bounds.estimate).max(axis=0).min()

    if depth := deepest(margin, host):
        sweep.warn_if_doubtful(depth)
        if (bounds := bounds_at(depth)) is not None:
            warn_if_unexplained(bounds.unexplained)
    return depth
