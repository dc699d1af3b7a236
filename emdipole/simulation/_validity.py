"""Where one uncoupled dipole for each target stops being enough."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from emdipole import _checks as checks
from emdipole.hosts._medium import Medium
from emdipole.hosts._setting import Setting
from emdipole.simulation._engine import Fields, Scatterer
from emdipole.simulation._layout import Layout
from emdipole.targets import Sphere, Target, TensorTarget
from emdipole.targets._excitation import UNIFORM_UP_TO
from emdipole.transforms._channels import Sampler

# In radii. The errors quoted below are checked against multipole series in the tests.
LEAST_COIL_DISTANCE = 5.0
LEAST_SEPARATION = 4.0
# The share by which a target's image in an interface may change it without a warning
MOST_IMAGE = 0.01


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


def check_host(layout: Layout, setting: Setting, targets: Sequence[Target]) -> None:
    """Refuse what cannot be computed in this host, and warn of cores that it may change."""
    host = setting.host
    if not (setting.is_static or layout.sampler.is_pointwise):
        for i, target in enumerate(targets):
            if isinstance(target, TensorTarget):
                raise ValueError(
                    "targets must have a spectrum in the time domain where the host "
                    f"conducts or is viscous, since it mixes the gates; got targets[{i}], a "
                    "TensorTarget, which is known only in them. Use an OrientedTarget with "
                    "Relaxations, which Relaxations.from_decay fits to a decay."
                )
    layers, coils = setting.layers, layout.coils
    for medium in host._media:
        layout.wavenumber(medium)
    for coil, winding in enumerate(layout.windings):
        if not winding.core_length:
            continue
        rings = np.array([part.keep_out > 0 for part in winding.parts])
        own = layers[coils.coil_of_part == coil][rings]
        for layer in np.unique(own).tolist():
            medium, name = (
                host._media[layer],
                coils.name(coil, np.argwhere(own == layer)[0, 1]),
            )
            if medium.mu_r != winding.mu_host:
                raise ValueError(
                    "the cores of a coil must lie in one permeability, all along the track; "
                    f"got {name} in mu_r = {medium.mu_r:g} and {winding.mu_host:g}."
                )
            changes = {each.of_layer(layer) for each in setting.free}
            if medium.dchi or changes & {"susceptibility", "dchi"}:
                checks.warn(
                    f"The core of {name} is solved in a constant mu_r of {medium.mu_r:g}, "
                    "but the medium around it is viscous or free. Its moment lacks a "
                    "relative change of up to that of the medium's permeability."
                )


def image_shares(
    near: Medium, far: Medium, s: float, distance: float, radius: float
) -> tuple[float, float]:
    """Return how much its image changes a magnetic and an electric dipole, at most.

    A sphere has |χ| ≤ 3, and an interface at a distance d with the reflection
    coefficient r sends back r / 16πd³ of a unit dipole's field. For induction, r is
    taken at the wavenumber √2/d, where a small contrast gives the exact image.
    """
    at = np.array([1j * s, 0])
    u_near, u_far = (
        np.sqrt(2 / distance**2 + each._gamma(at) ** 2) for each in (near, far)
    )
    shares = []
    for a, b in (
        (near._relative_mu(at), far._relative_mu(at)),
        (near._admittivity(at), far._admittivity(at)),
    ):
        total = u_near * b + u_far * a
        reflection = np.abs(u_near * b - u_far * a) / np.where(total, np.abs(total), 1)
        shares.append(float(reflection.max()) * (radius / distance) ** 3 / 4)
    return shares[0], shares[1]


def _doubts_near_interfaces(
    fields: Fields, i: int, s: float
) -> Iterator[tuple[tuple[object, ...], str]]:
    scatterer, host = fields.scatterers[i], fields.host
    target, z = scatterer.target, scatterer.target.location[2]
    is_sphere = isinstance(target, Sphere)
    radius = (
        target.radius if is_sphere else _least_radius(scatterer, fields.layout.sampler)
    )
    layer = host._layer_at(z)
    for k, elevation in enumerate(host._interfaces):
        distance, far = abs(z - elevation), host._media[k + (k >= layer)]
        # Even a perfect mirror does not reach the limit from further away.
        if far == host._media[layer] or radius**3 <= 4 * MOST_IMAGE * distance**3:
            continue
        shares = image_shares(host._media[layer], far, s, max(distance, radius), radius)
        where = f"is {distance:.3g} m from the interface at z = {elevation:g} m"
        if is_sphere and distance < radius:
            message = (
                f"targets[{i}], of radius {radius:.3g} m, {where}, and so lies in two "
                "layers. It responds as if it lay wholly in that of its centre."
            )
            yield ("cut", i), message
        elif (share := max(shares[: 1 + target._channels_current])) > MOST_IMAGE:
            dipole = "magnetic" if share == shares[0] else "electric"
            message = (
                f"targets[{i}], of radius {radius:.3g} m, {where}. Its image there is left "
                f"out, and would change its {dipole} dipole by up to {share:.1%}; this "
                f"warning begins at {MOST_IMAGE:.0%}."
            )
            yield ("image", i), message


def doubts(fields: Fields) -> Iterator[tuple[tuple[object, ...], str]]:
    """Yield each reason to doubt the data: what it is about, and a message."""
    layout, targets = fields.layout, [each.target for each in fields.scatterers]
    radii = np.array([_radius(each, layout.sampler) for each in fields.scatterers])
    scales = layout.sampler.time_scales
    s = 1 / scales[scales > 0].min(initial=np.inf)
    for i, (target, radius) in enumerate(zip(targets, radii, strict=True)):
        gamma = abs(fields.host._medium_at(target.location[2])._gamma(np.array(1j * s)))
        if len(fields.host._interfaces):
            yield from _doubts_near_interfaces(fields, i, s)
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
