"""The few readings around a target by which a person can judge its fit."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emdipole._checks import Floats, Indices
from emdipole.physics.wires._poses import Poses
from emdipole.processing.inversion._spots import Spots

# These keep an entry under 12 kB of a page.
_MOST_POINTS, _MOST_PAIRS = 500, 80
# A pass ends at a hop of so many usual steps, or at a turn of so many degrees.
_HOP, _TURN = 3.5, 45.0


@dataclass(frozen=True, eq=False, repr=False)
class Excerpt:
    """Three cuts through the readings, which meet at a target's peak.

    Each has three rows in the instrument's unit: the observed readings less ground and drift,
    the modelled ones of all targets, and the share of this target in those.
    """

    peak: float  # the size of the reading there, less the other targets
    snr: float | None
    noise: float  # the standard deviation of that reading
    column: int  # of the peak, as `column_numbers` counts
    pair: int  # of the peak, as a `Tabulation` counts
    # The map, in the peak's column: the `Spots` of the soundings around
    offsets: Floats  # (2, n): east and north of the target, in m
    passes: Indices  # how many of those in turn belong to one coil on one line
    by_place: Floats
    # The peak's sounding, in the peak's column
    pairs: Indices
    by_pair: Floats
    # The peak's sounding and pair
    columns: Indices
    by_column: Floats


class Fitted(NamedTuple):
    """Readings in the instrument's unit, each of shape (n_soundings, n_columns, n_pairs)."""

    observed: Floats
    modelled: Floats
    own: Floats  # one target's share of the modelled ones
    noise: Floats  # infinite where there is no reading


def column_numbers(join: NDArray[Any]) -> Indices:
    """Return each column's channel, plus the number of channels for an imaginary part of M."""
    return np.abs(join).argmax(axis=0) + len(join) * join.imag.any(axis=0)


def _shortened(values: Floats) -> Floats:
    """Keep five digits, so that a journal's lines are short."""
    digits = [float(f"{each:.5g}") for each in values.ravel().tolist()]
    return np.reshape(digits, values.shape)


def _passes(poses: Poses, rows: Indices) -> Indices:
    """Return a number for each of some rising rows, which changes where the track breaks."""
    hops = np.linalg.norm(np.diff(poses.positions[rows, :2], axis=0), axis=1)
    turns = np.abs((np.diff(poses.angles[rows, 0]) + 180) % 360 - 180)
    usual = np.median(hops[hops > 0]) if hops.any() else 0.0
    breaks = (np.diff(rows) > 1) | (hops > _HOP * usual) | (turns > _TURN)
    return np.r_[0, np.cumsum(breaks)]


class Cutter(NamedTuple):
    """Cuts excerpts from the soundings of one survey."""

    poses: Poses
    spots: Spots
    columns: Indices  # from `column_numbers`
    half_side: float  # of a map, in m

    def _mapped(
        self, rows: Indices, offsets: Floats, is_known: NDArray[np.bool_], first: int
    ) -> tuple[Indices, Indices, Indices]:
        """Return the soundings and spots of a map, pass by pass, and the passes' lengths.

        Too many are thinned evenly from the sounding `first`, and last of all in its passes.
        """
        is_shown = is_known & (np.abs(offsets).max(axis=2) <= self.half_side)
        spots, soundings = np.nonzero(is_shown.T)
        passes = _passes(self.poses, rows)
        is_main = passes[soundings] == passes[first]
        is_kept = np.zeros(len(soundings), bool)
        for is_part, most in (is_main, _MOST_POINTS // 2), (~is_main, _MOST_POINTS):
            for stride in range(1, len(rows) + 1):
                is_chosen = is_part & ((soundings - first) % stride == 0)
                if is_chosen.sum() + is_kept.sum() <= most:
                    break
            is_kept |= is_chosen
        spots, soundings = spots[is_kept], soundings[is_kept]
        _, lengths = np.unique(
            spots * len(rows) + passes[soundings], return_counts=True
        )
        return soundings, spots, lengths

    def excerpt(
        self,
        rows: Indices,
        fitted: Fitted,
        place: Floats,
        snr: float | None,
        sought: Floats,
    ) -> Excerpt:
        """Return the excerpt of some rising rows around a place.

        The peak is the reading at which `sought` is largest in size; one must be known.
        """
        is_known = np.isfinite(fitted.noise)
        sizes = np.where(is_known, np.abs(sought), -1.0)
        row, column, pair = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
        at_peak = row, column, pair
        others = fitted.modelled[at_peak] - fitted.own[at_peak]

        def cut(*where: Any) -> Floats:
            return _shortened(np.array([each[where] for each in fitted[:3]]))

        offsets = self.poses.placed(self.spots.places, rows)[..., :2] - place[:2]
        is_mapped = is_known[:, column, self.spots.pairs]
        soundings, spots, passes = self._mapped(rows, offsets, is_mapped, row)
        loudest = np.argsort(-sizes[row, column], kind="stable")[:_MOST_PAIRS]
        pairs = np.sort(loudest[is_known[row, column, loudest]])
        columns = np.flatnonzero(is_known[row, :, pair])
        return Excerpt(
            float(abs(fitted.observed[at_peak] - others)),
            snr,
            float(fitted.noise[at_peak]),
            int(self.columns[column]),
            pair,
            offsets[soundings, spots].T.round(3),
            passes,
            cut(soundings, column, self.spots.pairs[spots]) * self.spots.signs[spots],
            pairs,
            cut(row, column, pairs),
            self.columns[columns],
            cut(row, columns, pair),
        )
