"""The coils' fields in a whole space that neither conducts nor lags, as in air."""

from functools import cached_property

import numpy as np

from emdipole import _checks as checks
from emdipole._checks import Floats, Indices
from emdipole.hosts._coils import PlacedCoils


class OnWireError(ValueError):
    """A target is where a coil's field is infinite."""


class StaticFields:
    """Each coil's H per ampere at one point, from some soundings.

    Attributes
    ----------
    fields : (n_coils, n_soundings, 3) ndarray
        For a coil that records H, over the relative permeability `mu_r`.
    """

    def __init__(
        self,
        coils: PlacedCoils,
        soundings: Indices,
        anchor: Floats,
        offset: Floats,
        mu_r: float = 1.0,
    ) -> None:
        self._coils, self._soundings, self._mu_r = coils, soundings, mu_r
        wiring, poses = coils.wiring, coils.poses
        if poses is None:
            self._where = np.arange(wiring.n_coils), anchor, offset
            self.fields = wiring.field(*self._where)[:, None].copy()
        else:
            self._points = poses.seen_from(soundings, anchor, offset)
            self.fields = wiring.fields_of_all(self._points, exact=False)
            poses.turn(self.fields, soundings)
        if np.isnan(self.fields.sum()):
            coil, sounding, _ = np.argwhere(np.isnan(self.fields))[0]
            place = np.broadcast_to(anchor + offset, (len(soundings), 3))[sounding]
            raise OnWireError(
                f"targets must lie off the wires; got one at "
                f"{checks.place(place)}, which is on the wire of "
                f"{coils.name(coil, soundings[sounding])}.{coils.room_for_cores}"
            )
        self._weigh(self.fields)

    def _weigh(self, fields: Floats) -> Floats:
        if self._mu_r != 1:
            fields[..., self._coils.senses_h, :, :] /= self._mu_r
        return fields

    @cached_property
    def gradients(self) -> Floats:
        """∂h/∂x, shape (3, n_coils, n_soundings, 3), with the coordinate first."""
        wiring = self._coils.wiring
        poses = self._coils.poses
        n = len(self._soundings)
        if poses is None:
            gradients = wiring.gradient(*self._where)[:, None]
            return self._weigh(np.ascontiguousarray(np.moveaxis(gradients, -1, 0)))
        coils = np.repeat(np.arange(wiring.n_coils), n)
        local = wiring.gradient(coils, np.tile(self._points, (wiring.n_coils, 1)))
        # R G Rᵀ, one index at a time: NumPy's products of 3 × 3 matrices take far longer.
        half = np.ascontiguousarray(np.moveaxis(local, -2, 0)).reshape(-1, n, 3)
        poses.turn(half, self._soundings)
        turned = half.reshape(3, -1, n, 3).swapaxes(0, -1).copy()
        poses.turn(turned.reshape(-1, n, 3), self._soundings)
        return self._weigh(turned)


def fields_at(coils: PlacedCoils, anchor: Floats, offsets: Floats) -> Floats:
    """Return H at many places, shape (n_coils, n_places·n_soundings, 3); NaN on a wire."""
    poses = coils.poses
    if poses is None:
        return coils.wiring.fields_of_all(anchor + offsets, exact=False)
    soundings = np.tile(np.arange(len(poses)), len(offsets))
    points = poses.seen_from(soundings, anchor, np.repeat(offsets, len(poses), axis=0))
    fields = coils.wiring.fields_of_all(points, exact=False)
    poses.turn(fields, soundings)
    return fields
