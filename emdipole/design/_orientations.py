"""The orientations in which an item is tried, and a few of them that span the rest."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from scipy.stats import qmc

from emdipole._checks import Floats, varied
from emdipole._overrides import refuse_overrides
from emdipole.hosts._layers import Layers
from emdipole.hosts._medium import Medium
from emdipole.instruments import Instrument
from emdipole.physics._orientation import frame
from emdipole.physics._tensors import pack, unpack
from emdipole.processing.classification._library import sampler_of
from emdipole.processing.inversion._principal import shared_axes
from emdipole.targets import OrientedTarget, Sphere, Target
from emdipole.transforms._channels import Sampler

N_RANDOM = 128
# Upright, along the track and across it; then directions that are spread evenly
_UNITS = np.vstack(
    [[[0, 1, 0], [0, 0, 0], [0.25, 0, 0]], qmc.Sobol(3, seed=0).random(N_RANDOM)]
)


def _angles_of(units: Floats) -> Floats:
    """Return azimuth, dip and roll in degrees, which are even if the units (n, 3) are."""
    dips = np.degrees(np.arcsin(units[:, 1]))
    return np.column_stack([360 * units[:, 0], dips, 180 * units[:, 2]])


_ANGLES = _angles_of(_UNITS)
# Half turns about the principal axes. They lead from those angles to all the others, and
# change only a tensor whose axes turn with frequency.
_HALF_TURNS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
# What is this much weaker than the strongest part of a tensor does not count.
_RANK_CUT = 1e-9


class Span(NamedTuple):
    """Data are linear in a tensor, so those of a few orientations give all the others."""

    targets: list[Target]
    weights: Floats  # (n_orientations, n_targets)


@dataclass(frozen=True, eq=False)
class Turned(Target):
    """Any target, turned about its centre."""

    location: Floats
    target: Target
    rotation: Floats
    response = Target._response_from_private

    @property
    def _extent(self) -> float | None:
        return self.target._extent

    def _warn_outside_range(self, sampler: Sampler) -> None:
        self.target._warn_outside_range(sampler)

    def _components(self, sampler: Sampler, mu_host: float = 1.0) -> NDArray[Any]:
        tensors = unpack(self.target._components(sampler, mu_host))
        return pack(self.rotation @ tensors @ self.rotation.T)


def turned(target: Target, units: Floats) -> Target:
    """Return a target in the orientation that three numbers between 0 and 1 stand for."""
    azimuth, dip, roll = _angles_of(units[None])[0].tolist()
    if target._is_plain and isinstance(target, OrientedTarget):
        return varied(target, azimuth=azimuth, dip=dip, roll=roll)
    if isinstance(target, Sphere) and (target._is_plain or target._channels_current):
        return target
    return Turned(target.location, target, frame(*np.radians([azimuth, dip, roll])))


def _chosen(tensors: Floats) -> tuple[list[int], Floats]:
    """Return the rows that span all rows, and each row's weights on them."""
    triangle, order = qr(tensors.T, mode="r", pivoting=True)
    strengths = np.abs(triangle.diagonal())
    chosen = order[: np.count_nonzero(strengths > _RANK_CUT * strengths[0])]
    return chosen.tolist(), np.linalg.lstsq(tensors[chosen].T, tensors.T)[0].T


def _span_by_angles(target: OrientedTarget) -> Span:
    members = [
        varied(target, azimuth=azimuth, dip=dip, roll=roll)
        for azimuth, dip, roll in _ANGLES.tolist()
    ]
    chosen, weights = _chosen(np.array([each._projectors.ravel() for each in members]))
    return Span([members[i] for i in chosen], weights)


def _shapes(target: Target, instrument: Instrument, host: Medium | Layers) -> Floats:
    """Return real tensors of like size that span all that the instrument sees of it."""
    sampler = sampler_of(instrument)
    target._require_passive(sampler.channels)
    nodes = sampler.at_nodes()
    mus = {medium.mu_r for medium in host._media}
    rows = np.vstack([target._components(nodes, mu) for mu in sorted(mus)])
    rows = rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
    return unpack(np.vstack([rows.real, rows.imag]))


def _own_frame(shapes: Floats) -> Floats:
    """Return the principal axes as columns, first the one least like the others."""
    axes = shared_axes(shapes)
    curves = np.einsum("ij,cik,kj->jc", axes, shapes, axes)
    gaps = np.linalg.norm(np.roll(curves, 1, 0) - np.roll(curves, 2, 0), axis=1)
    axial, transverse, _ = np.roll(axes.T, -gaps.argmin(), axis=0)
    # Right-handed, as `frame` is, so that nothing is mirrored
    return np.column_stack([axial, transverse, np.cross(axial, transverse)])


def _span_by_rotations(target: Target, shapes: Floats) -> Span:
    _, strengths, directions = np.linalg.svd(pack(shapes), full_matrices=False)
    basis = unpack(directions[strengths >= _RANK_CUT * strengths[0]])
    frames = np.array([frame(*each) for each in np.radians(_ANGLES)])
    half_turns = _HALF_TURNS[np.random.default_rng(0).integers(4, size=len(frames))]
    rotations = (frames * half_turns[:, None]) @ _own_frame(shapes).T
    tensors = rotations[:, None] @ basis @ rotations[:, None].mT
    chosen, weights = _chosen(pack(tensors).reshape(len(rotations), -1))
    if len(chosen) == 1:
        return Span([target], weights)
    if target._channels_current:
        raise TypeError(
            "item must have no channelling if its response is its own and differs by "
            f"direction; got a {type(target).__name__} with it."
        )
    refuse_overrides("item", target, ["_in_host"], "Only its tensor can be turned.")
    members: list[Target] = [
        Turned(target.location, target, rotations[i]) for i in chosen
    ]
    return Span(members, weights)


def span_of(target: Target, instrument: Instrument, host: Medium | Layers) -> Span:
    """Return the few orientations from whose data those of all follow."""
    if target._is_plain and isinstance(target, Sphere):
        return Span([target], np.ones((len(_ANGLES), 1)))
    if target._is_plain and isinstance(target, OrientedTarget):
        return _span_by_angles(target)
    return _span_by_rotations(target, _shapes(target, instrument, host))
