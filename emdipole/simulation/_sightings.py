"""Which soundings see a target, and the coils' fields at it from each of them."""

from functools import cached_property

import numpy as np

from emdipole import _checks as checks
from emdipole._checks import Floats, Indices
from emdipole.physics._pair_kernels import turn
from emdipole.simulation._layout import Layout


class OnWireError(ValueError):
    """A target is where a coil's field is infinite."""


class Sighting:
    """One target as some soundings see it. A survey without poses is one sounding."""

    def __init__(
        self, layout: Layout, soundings: Indices, anchor: Floats, offset: Floats
    ) -> None:
        self._layout, self._soundings = layout, soundings
        self.bases = soundings * layout.n_per_sounding
        wiring, poses = layout.wiring, layout.poses
        if poses is None:
            self._where = np.arange(wiring.n_coils), anchor, offset
            self.fields = wiring.field(*self._where)[:, None].copy()
        else:
            self._points = poses.seen_from(soundings, anchor, offset)
            self._rotations = poses.rotations[soundings]
            self.fields = wiring.fields_of_all(self._points, exact=False)
            turn(self._rotations, self.fields)
        if np.isnan(self.fields.sum()):
            coil, sounding, _ = np.argwhere(np.isnan(self.fields))[0]
            raise OnWireError(
                f"targets must lie off the wires; got one at "
                f"{checks.place(anchor + offset)}, which is on the wire of "
                f"{layout.coil_name(coil, soundings[sounding])}.{layout.room_for_cores}"
            )

    @cached_property
    def gradients(self) -> Floats:
        """∂h/∂x, shape (3, n_coils, n_soundings, 3), with the coordinate first."""
        wiring, n = self._layout.wiring, len(self._soundings)
        if self._layout.poses is None:
            gradients = wiring.gradient(*self._where)[:, None]
            return np.ascontiguousarray(np.moveaxis(gradients, -1, 0))
        coils = np.repeat(np.arange(wiring.n_coils), n)
        local = wiring.gradient(coils, np.tile(self._points, (wiring.n_coils, 1)))
        # R G Rᵀ, one index at a time: NumPy's products of 3 × 3 matrices take far longer.
        half = np.ascontiguousarray(np.moveaxis(local, -2, 0)).reshape(-1, n, 3)
        turn(self._rotations, half)
        turned = half.reshape(3, -1, n, 3).swapaxes(0, -1).copy()
        turn(self._rotations, turned.reshape(-1, n, 3))
        return turned


def fields_at(layout: Layout, anchor: Floats, offsets: Floats) -> Floats:
    """Return H at many places, shape (n_coils, n_places·n_soundings, 3); NaN on a wire."""
    if layout.poses is None:
        return layout.wiring.fields_of_all(anchor + offsets, exact=False)
    soundings = np.tile(np.arange(len(layout.poses)), len(offsets))
    points = layout.poses.seen_from(
        soundings, anchor, np.repeat(offsets, len(layout.poses), axis=0)
    )
    fields = layout.wiring.fields_of_all(points, exact=False)
    turn(layout.poses.rotations[soundings], fields)
    return fields


def soundings_that_matter(
    layout: Layout, location: Floats, tolerance: float
) -> Indices:
    """Return all soundings but those where gain·|h_tx|·|h_rx| is surely negligible.

    That is, under `tolerance` times its largest value at the nearest sounding. A coil
    is a sheet of dipoles, so |h| ≤ area / 2πd³ at a distance d from all of it.
    """
    poses = layout.poses
    if poses is None or not tolerance:
        return np.arange(layout.n_soundings)
    nearest = Sighting(layout, poses.nearest(location), location, np.zeros(3))

    def strongest(per_coil: Floats) -> float:
        return max(
            np.abs(
                block.gains * per_coil[block.transmitters] * per_coil[block.receivers]
            ).max()
            for block in layout.blocks
        )

    peak = strongest(np.linalg.norm(nearest.fields[:, 0], axis=1))
    bound = strongest(layout.wiring.spanned_areas() / (2 * np.pi))
    return poses.within(
        location, layout.wiring.reach() + (bound / (tolerance * peak)) ** (1 / 6)
    )
