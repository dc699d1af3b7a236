"""Where one uncoupled dipole for each target stops being enough."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from emdipole import _checks as checks
from emdipole.simulation._engine import Fields, Scatterer
from emdipole.simulation._host_validity import doubts_near_interfaces
from emdipole.simulation._layout import Layout
from emdipole.targets import Sphere
from emdipole.targets._excitation import UNIFORM_UP_TO
from emdipole.transforms._channels import Sampler

# In radii. The errors quoted below are checked against multipole series in the tests.
LEAST_COIL_DISTANCE = 5.0
LEAST_SEPARATION = 4.0


def _radius(scatterer: Scatterer, sampler: Sampler) -> float:
    """Return the target's size, or that of the least sphere that responds as much."""
    extent = scatterer.target._extent
    return _least_radius(scatterer, sampler) if extent is None else extent


def _least_radius(scatterer: Scatterer, sampler: Sampler) -> float:
    largest = np.abs(scatterer.response.components).max(axis=1)
    volume = (
        largest * np.where(sampler.decay_rates, sampler.time_scales, 1)
    ).max() / 4.5
    return float(np.cbrt(3 * volume / (4 * np.pi)))


def refuse_wires_in_spheres(layout: Layout, targets: tuple[object, ...]) -> None:
    """Raise if a wire or a point receiver is inside a sphere's outer surface."""
    for i, target in enumerate(targets):
        if isinstance(target, Sphere):
            distance, coil = layout.coils.nearest_wire(target.location, target.radius)
            if distance <= target.radius:
                raise ValueError(
                    f"targets must lie off the wires; got targets[{i}] at "
                    f"{checks.place(target.location)} with radius {target.radius:g} m, "
                    f"{distance:.3g} m from the wire of {coil}."
                )


def doubts(fields: Fields) -> Iterator[tuple[tuple[object, ...], str]]:
    """Yield each reason to doubt the data: what it is about, and a message."""
    layout = fields.layout
    targets = [each.target for each in fields.scatterers]
    radii = np.array([_radius(each, layout.sampler) for each in fields.scatterers])
    scales = layout.sampler.time_scales
    s = 1 / scales[scales > 0].min(initial=np.inf)
    for i, (target, radius) in enumerate(zip(targets, radii, strict=True)):
        gamma = abs(fields.host._medium_at(target.location[2])._gamma(np.array(1j * s)))
        if len(fields.host._interfaces):
            # An image answers the strength of a dipole, and not the length of a body.
            least = (
                radius
                if isinstance(target, Sphere)
                else _least_radius(fields.scatterers[i], layout.sampler)
            )
            for subject, doubt in doubts_near_interfaces(fields.host, target, least, s):
                yield (subject, i), f"targets[{i}], of radius {least:.3g} m, {doubt}"
        distance, coil = layout.coils.nearest_wire(
            target.location, LEAST_COIL_DISTANCE * radius
        )
        if distance < LEAST_COIL_DISTANCE * radius:
            message = (
                f"targets[{i}], of radius {radius:.3g} m, is {distance:.3g} m "
                f"from the wire of {coil}. The dipole approximation is off by "
                f"up to 15% at {LEAST_COIL_DISTANCE:g} radii, and more when nearer."
            )
            yield ("near", i), message
        if gamma * radius > UNIFORM_UP_TO:
            message = (
                f"targets[{i}], of radius {radius:.3g} m, has |α_b| = "
                f"{gamma * radius:.3g} in this host. Beyond {UNIFORM_UP_TO} the field "
                "is not uniform over it, and higher multipoles count."
            )
            yield ("alpha_b", i), message
        if isinstance(target, Sphere) and target.mu_r < checks.SMALLEST_MU_R:
            message = (
                f"targets[{i}] has mu_r = {target.mu_r:.3g}, which no metal has. Fix "
                "or bound it."
            )
            yield ("mu_r", i), message
    if len(targets) < 2:
        return
    places = np.array([target.location for target in targets])
    neighbours = KDTree(places).query_ball_point(places, LEAST_SEPARATION * radii)
    pairs = {(min(i, j), max(i, j)) for i, js in enumerate(neighbours) for j in js}
    for i, j in sorted(pairs):
        if i != j:
            message = (
                f"targets[{i}] and targets[{j}] are "
                f"{np.linalg.norm(places[i] - places[j]):.3g} m apart, near enough to "
                f"interact. Leaving that out costs up to 3.2% at {LEAST_SEPARATION:g} "
                "radii of the larger, and more when nearer."
            )
            yield ("interact", i, j), message
