"""Readings that stand off their neighbours more sharply than any target can make them."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from emdipole._checks import Floats, Indices
from emdipole.processing._footprint import cubic_weights
from emdipole.processing.screening._findings import Flags
from emdipole.processing.screening._profiles import Profiles, running_median
from emdipole.processing.screening._settings import SETTINGS

# A dipole's anomaly changes by at most this many times itself over the coils' height.
_STEEPEST = 3.0
_ROWS_FOR_NOISE, _MEDIAN_SIZE = 13, 0.6745  # the median size of a unit Gaussian
_UNDERESTIMATE = 1.5  # by which so few rows can miss their noise
_MARGIN = 2  # rows that are mirrored at each end of a stretch


class _Suspect(NamedTuple):
    score: float
    first: int
    width: int
    pair: int


class _Stretch:
    """One stretch's profiles less their level, as (rows, pairs, bands), with mirrored ends."""

    def __init__(
        self, profiles: Profiles, rows: Indices, arrays: tuple[Floats, Floats, Flags]
    ) -> None:
        values, noise, is_known = arrays[0][rows], arrays[1][rows], arrays[2][rows]
        if (noise > 1).any():
            # A few spikes raise the ripples of many rows, and so pass for a burst.
            usual = running_median(np.abs(values), _ROWS_FOR_NOISE) / _MEDIAN_SIZE
            noise = np.clip(_UNDERESTIMATE * usual, 1, noise)
        order = np.pad(np.arange(len(rows)), _MARGIN, "reflect")
        shape = len(order), -1, values.shape[-1]
        self._values = values[order].reshape(shape)
        self._noise = np.broadcast_to(noise, values.shape)[order].reshape(shape)
        self._is_known = is_known[order].reshape(shape)
        self._footprint, self._n_rows = profiles.footprint, len(rows)
        # The loudest pair shows how large a target is near, also where another has a null.
        self._loudest = np.abs(self._values).max(axis=1)
        hops = np.abs(np.diff(profiles.track.places[rows]))
        self._hops = np.pad(hops, _MARGIN, "reflect")

    def _allowance(self, firsts: Indices, width: int) -> Floats:
        """Return the share of the readings beside them by which real ones can stand off."""
        spacing = maximum_filter1d(self._hops, width + 3)[firsts + (width - 1) // 2]
        sharpness = self._footprint.sharpness(spacing, width)
        # At an end the mirror turns a slope into a peak.
        at_end = (firsts <= _MARGIN) | (firsts + width >= _MARGIN + self._n_rows)
        growth = np.minimum(_STEEPEST * width * spacing / self._footprint.clearance, 20)
        return (
            SETTINGS.sharpness_margin * sharpness
            + SETTINGS.sway
            + at_end * np.expm1(growth)
        )

    def suspects(self, width: int, least: Floats) -> list[_Suspect]:
        """Return the runs of `width` rows that are off by `least` times the noise, and more.

        `least` has shape (pairs, bands).
        """
        values, (around, weights) = self._values, cubic_weights(width)
        starts = np.arange(_MARGIN, _MARGIN + self._n_rows - width + 1)
        rises = values[starts] - values[starts - 1]
        falls = values[starts + width - 1] - values[starts + width]
        is_abrupt = (
            np.maximum(np.abs(rises), np.abs(falls)) > least * self._noise[starts]
        )
        index, pairs, bands = np.nonzero(is_abrupt)
        if not len(firsts := starts[index]):
            return []
        inside, beside = firsts + np.arange(width)[:, None], firsts + around[:, None]
        excess = values[inside, pairs, bands] - weights @ values[beside, pairs, bands]
        allowed = self._allowance(firsts, width) * self._loudest[beside, bands].max(
            axis=0
        )
        scores = np.abs(excess).min(axis=0) / (
            least[pairs, bands] * self._noise[firsts, pairs, bands] + allowed
        )
        # The edge of a step in level is as abrupt, but on one side only.
        sides = np.abs([rises[is_abrupt], falls[is_abrupt]])
        is_spike = (scores > 1) & (sides.min(axis=0) > 0.2 * sides.max(axis=0))
        is_spike &= self._is_known[np.vstack([inside, beside[1:3]]), pairs, bands].all(
            axis=0
        )
        found = zip(
            scores[is_spike], firsts[is_spike] - _MARGIN, pairs[is_spike], strict=True
        )
        return [_Suspect(score, first, width, pair) for score, first, pair in found]

    def clustered(self, least: Floats) -> Flags:
        """Tell where readings tower over most around them, shape (rows, pairs).

        It finds spikes that lie too close together for their neighbours to be trusted.
        """
        half, inside = SETTINGS.widest_spike, slice(_MARGIN, -_MARGIN)
        sizes, noise = np.abs(self._values[inside]), self._noise[inside]
        if not (sizes > least * noise).any():
            return np.zeros(sizes.shape[:2], bool)
        spacing = maximum_filter1d(self._hops, 2 * half + 2)[inside.start : -1]
        prominence = self._footprint.prominence(spacing, half) + SETTINGS.sway
        around = running_median(self._loudest[inside], 2 * half + 1)
        allowed = SETTINGS.sharpness_margin * prominence[:, None] * around
        towers = (sizes > least * noise + allowed[:, None]) & self._is_known[inside]
        # An anomaly that the stretch cuts off towers over its mirror image.
        towers[:half] = towers[-half:] = False
        return np.asarray(towers.any(axis=-1))


def find_spikes(profiles: Profiles, factors: Floats) -> Flags:
    """Tell where a pair of coils has a spike, shape (n_rows, n_transmitters, n_receivers)."""
    arrays = profiles.with_sum(profiles.departures, factors)
    spikes = np.zeros(profiles.values.shape[:3], bool)
    by_pair = spikes.reshape(len(spikes), -1)
    # Among this many readings, Gaussian noise stands so far off its neighbours about once.
    by_chance = np.sqrt(4 * np.log(arrays[0].size))
    n_bands = arrays[0].shape[-1]
    leasts = {
        width: by_chance * profiles.widening(arrays[0], width).reshape(-1, n_bands)
        for width in range(1, SETTINGS.widest_spike + 1)
    }
    for rows in profiles.track.stretches:
        if len(rows) < SETTINGS.fewest_rows:
            continue
        stretch = _Stretch(profiles, rows, arrays)
        suspects = [each for pair in leasts.items() for each in stretch.suspects(*pair)]
        own = by_pair[rows[0] : rows[-1] + 1]
        # A spike bends the cubics of its neighbours too, but its own the most.
        for _, first, width, pair in sorted(suspects, reverse=True):
            if not own[max(first - 2, 0) : first + width + 2, pair].any():
                own[first : first + width, pair] = True
        own |= stretch.clustered(leasts[SETTINGS.widest_spike])
    return spikes
