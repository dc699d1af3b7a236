"""What a fit tells of each target, and how surely."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdipole import _checks as checks
from emdipole._checks import Floats
from emdipole.physics._orientation import angles
from emdipole.physics._tensors import coupling
from emdipole.processing._principal import shared_axes
from emdipole.processing._problem import MANDEL, Problem, squares
from emdipole.processing._projection import Solution
from emdipole.processing._region import Region

# Of the distance to the nearest coil: a larger standard error is a poor constraint.
_POOR = 0.15


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """One fitted target.

    Attributes
    ----------
    location : (3,) ndarray
        In m.
    covariance : (3, 3) ndarray
        Of the location, in m². It spans any other minimum that fits about as well.
    tensors : (n_channels, 3, 3) ndarray
        As a `TensorTarget` has them.
    polarizabilities : (n_channels, 3) ndarray
        The principal ones, in the tensors' unit, with the largest curve first.
    polarizability_errors : (n_channels, 3) ndarray
        Their standard errors; infinite in a channel without data.
    axes : (3, 3) ndarray
        The direction of each curve, as a column.
    azimuth, dip : float
        Of the axis whose curve is least like the others, in degrees. It points down.
    flags : tuple of str
        Any of "at_bound", "outside_array", "poorly_constrained" and "single_line".
    """

    location: Floats
    covariance: Floats
    tensors: NDArray[Any]
    polarizabilities: NDArray[Any]
    polarizability_errors: Floats
    axes: Floats
    azimuth: float
    dip: float
    flags: tuple[str, ...]

    def __repr__(self) -> str:
        errors = ", ".join(f"{each:.2g}" for each in self.location_errors)
        return f"Estimate({checks.place(self.location)} ± ({errors}) m, flags={self.flags})"

    @property
    def location_errors(self) -> Floats:
        """The standard errors of x, y and z, in m."""
        return np.sqrt(self.covariance.diagonal())


class Rival(NamedTuple):
    """Other places that fit about as well, and their likelihood over that of the best."""

    places: Floats
    odds: float


def _with_rivals(place: Floats, covariance: Floats, rivals: list[Rival]) -> Floats:
    """Return the covariance about a place, if the truth may also lie at a rival."""
    spread = np.zeros((3, 3))
    for places, odds in rivals:
        offset = places[np.linalg.norm(places - place, axis=1).argmin()] - place
        # Within three standard errors it is the same minimum, reached from elsewhere.
        if offset @ np.linalg.solve(covariance, offset) > 9:
            own = odds / (1 + odds) * np.outer(offset, offset)
            spread = max(spread, own, key=np.trace)
    return covariance + spread


def _linearized(solution: Solution) -> tuple[Floats, Floats]:
    """Return the tensors' covariances at fixed locations, and their change with those."""
    normals, crosses, _ = solution.normals
    inverses = np.linalg.inv(normals)
    return inverses, -crosses @ inverses


def _of_places(solution: Solution, region: Region) -> Floats:
    _, crosses, own = solution.normals
    values, vectors = np.linalg.eigh(
        own + (_linearized(solution)[1] @ crosses.mT).sum(axis=0)
    )
    # What the data do not see at all is known only to lie in the box.
    widest = np.linalg.norm(region.upper - region.lower)
    return vectors / np.maximum(values, widest**-2) @ vectors.T


def _of_tensors(solution: Solution, of_places: Floats) -> list[Floats]:
    """Return, for each target, the covariance of each column's tensor."""
    (inverses, follows), covariances = _linearized(solution), []
    for k, norm in enumerate(solution.norms):
        own = slice(6 * k, 6 * k + 6)
        slopes = follows[..., own].copy()
        slopes[:, 3 * k : 3 * k + 3] -= (
            solution.growths[k][:, None] * solution.tensors[:, None, own]
        )
        covariances.append(
            (inverses[:, own, own] + slopes.mT @ of_places @ slopes) / norm**2
        )
    return covariances


def _principal(
    tensors: Floats, covariances: Floats
) -> tuple[Floats, Floats, Floats, int]:
    """Return curves, their variances, their axes, and the curve least like the others."""
    # Columns count alike until they sink into the noise.
    sizes = np.sqrt(
        (tensors**2).sum(axis=1) + 100 * np.trace(covariances, axis1=1, axis2=2)
    )
    axes = shared_axes(squares(tensors / sizes[:, None]))
    probes = coupling(axes.T, axes.T) / MANDEL
    order = np.argsort(-(np.abs(tensors @ probes.T) / sizes[:, None]).sum(axis=0))
    probes, axes = probes[order], axes[:, order]
    curves = tensors @ probes.T
    likeness = np.abs(
        (curves[:, [1, 2, 0]] - curves[:, [2, 0, 1]]) / sizes[:, None]
    ).sum(axis=0)
    variances = ((probes @ covariances) * probes).sum(axis=-1)
    return curves, variances, axes, int(likeness.argmin())


def estimates_of(
    problem: Problem,
    region: Region,
    located: Solution,
    solution: Solution,
    misfit: float,
    rivals: list[Rival],
) -> list[Estimate]:
    """Return each target's estimate, with variances multiplied by `misfit`.

    `located` is the solution that gave the places, and `solution` that in all columns.
    """
    if not len(solution.places):
        return []
    of_places = _of_places(located, region)
    of_tensors = _of_tensors(solution, of_places)
    join, estimates = problem.to_channels, []
    for k, place in enumerate(solution.places):
        tensors = solution.tensors[:, 6 * k : 6 * k + 6] / solution.norms[k]
        curves, variances, axes, odd = _principal(tensors, misfit * of_tensors[k])
        covariance = misfit * of_places[3 * k : 3 * k + 3, 3 * k : 3 * k + 3]
        doubt = max(
            [np.linalg.eigvalsh(covariance)[-1] ** 0.5]
            + [np.linalg.norm(each.places - place, axis=1).min() / 2 for each in rivals]
        )
        flags = {
            "at_bound": region.is_at_bound(place),
            "outside_array": region.is_outside(place),
            "poorly_constrained": doubt > _POOR * region.distance(place),
            "single_line": region.is_one_sided(place),
        }
        axes *= np.where(axes[2] > 0, -1, 1)
        azimuth, dip, _ = np.degrees(angles(np.roll(axes, -odd, axis=1)))
        errors = np.where(
            join.any(axis=1, keepdims=True), np.sqrt(np.abs(join) @ variances), np.inf
        )
        estimates.append(
            Estimate(
                region.anchor + place,
                _with_rivals(place, covariance, rivals),
                squares(join @ tensors),
                join @ curves,
                errors,
                axes,
                float(azimuth % 360),
                float(dip),
                tuple(name for name, holds in flags.items() if holds),
            )
        )
    strength = [
        np.square(solution.tensors[:, 6 * k : 6 * k + 6]).sum(axis=1)
        @ (1 / problem.table.energies)
        for k in range(len(estimates))
    ]
    return [estimates[k] for k in np.argsort(strength)[::-1]]
