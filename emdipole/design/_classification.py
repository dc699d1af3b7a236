"""How well a target can be told from its data."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from simpeg.data import Data

from emdipole import _checks as checks
from emdipole._checks import Floats
from emdipole.design._sweeps import DepthSweep, deepest, noise_for
from emdipole.processing import Estimate
from emdipole.processing._estimates import estimates_of
from emdipole.processing._problem import Problem
from emdipole.processing._projection import solve
from emdipole.processing._region import Region
from emdipole.processing._tabulation import domain_of
from emdipole.targets import Target


def _bounds(
    survey: Any,
    clean: Floats,
    location: Floats,
    noise: ArrayLike,
    relative_error: float,
) -> Estimate | None:
    deviations = np.hypot(
        noise_for(survey, noise),
        checks.scalar("relative_error", relative_error, least=0) * clean,
    )
    problem = Problem(Data(survey, clean, standard_deviation=deviations), "targets")
    region = Region(problem, problem.table, None)
    solution = solve(problem, region, problem.table, (location - region.anchor)[None])
    return solution and estimates_of(problem, region, solution, solution, 1.0, [])[0]


def cramer_rao(
    survey: Any, target: Target, noise: ArrayLike, *, relative_error: float = 0.0
) -> Estimate:
    """Return the least errors with which a location and free tensors can be fitted.

    They are the Cramér–Rao bounds, from the Jacobian at the target, in a resistive host.
    Where the data leave something open, they are capped by the vague prior of `fit`.

    Parameters
    ----------
    survey : Survey
    target : Target
    noise : float or array_like
        As for `detection_depth`.
    relative_error : float
        A share of each datum, added to the noise in quadrature.

    Returns
    -------
    Estimate
        With `location_errors` and `polarizability_errors`.
    """
    clean = domain_of(survey).Simulation(survey, [target], part="targets").dpred()
    if (
        bounds := _bounds(survey, clean, target.location, noise, relative_error)
    ) is None:
        raise ValueError(
            f"target must be where the survey's coils have a field; got {target!r}."
        )
    return bounds


def classification_depth(
    survey: Any,
    target: Target,
    noise: ArrayLike,
    *,
    relative_error: float = 0.0,
    precision: float = 0.1,
) -> float:
    """Return the depth to which all three principal curves can be told.

    Parameters
    ----------
    survey, target, noise, relative_error
        As for `cramer_rao`. The target keeps its horizontal place and its orientation.
    precision : float
        Each curve must be known to this share of itself, in one channel or more.

    Returns
    -------
    float
        Below z = 0, in m; zero if they can be told at no depth.
    """
    sweep, wanted = (
        DepthSweep(survey, target, None),
        checks.scalar("precision", precision, above=0),
    )
    floors = noise_for(survey, noise)

    def margin(depth: float) -> float:
        clean = sweep.data(depth)
        if wanted * np.linalg.norm(clean / floors) < 1:
            return 0.0  # not even the amplitude could be told
        bounds = _bounds(
            survey, clean, np.r_[target.location[:2], -depth], noise, relative_error
        )
        return (
            0.0
            if bounds is None
            else wanted
            * (np.abs(bounds.polarizabilities) / bounds.polarizability_errors)
            .max(axis=0)
            .min()
        )

    return deepest(margin)
