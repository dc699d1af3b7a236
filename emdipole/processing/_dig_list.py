"""From the fits of all anomalies to a ranked list."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from emdipole import _checks as checks
from emdipole._checks import Floats, Indices
from emdipole._options import option
from emdipole.processing._estimates import Estimate
from emdipole.processing._library import Library, require_library
from emdipole.processing._matching import match
from emdipole.processing._outcome import Outcome

_LEAST_COHERENCE, _MORE_THAN_NOISE = 0.8, 1.2
_NO_LIKENESS = 0.3


@dataclass(frozen=True, eq=False)
class Entry:
    """One place to dig.

    Attributes
    ----------
    outcome : Outcome
        The fit that it comes from.
    estimate : Estimate or None
        None where a pick has no target.
    doubts : tuple of str
        Why it cannot be analysed: the flags of both, "low_coherence" under 0.8 with a
        misfit over 1.2, "unconfirmed" or "unexplained". Empty if it can.
    match : float or None
        The best with a target of interest.
    like : str
        The name of the library's best match, clutter included.
    """

    outcome: Outcome
    estimate: Estimate | None
    doubts: tuple[str, ...]
    match: float | None = None
    like: str = ""

    @property
    def place(self) -> Floats:
        """East and north in m: the estimate's, or else the pick's."""
        return (
            self.outcome.pick if self.estimate is None else self.estimate.location[:2]
        )

    @property
    def depth(self) -> float | None:
        """Below the ground, in m."""
        if self.estimate is None:
            return None
        ground = self.outcome.ground @ np.r_[1, self.place - self.outcome.pick]
        return float(ground - self.estimate.location[2])


def doubts_of(outcome: Outcome) -> tuple[str, ...]:
    """Return the doubts that hold for all of a fit's targets."""
    # Noise alone makes a weak anomaly incoherent, and its errors then say so.
    is_low = outcome.coherence < _LEAST_COHERENCE and outcome.misfit > _MORE_THAN_NOISE
    return outcome.flags + ("low_coherence",) * is_low


def _entries(outcome: Outcome) -> list[Entry]:
    return [
        Entry(outcome, each, doubts_of(outcome) + each.flags)
        for each in outcome.estimates
    ]


def merge_duplicates(
    outcomes: Iterable[Outcome], *, distance: float = 0.3, radius: float = 1.3
) -> list[Entry]:
    """Return each target once, though several anomalies may have seen it.

    Of targets from different anomalies within `distance`, the one without doubts stays,
    and then that nearest to its pick. A target that lies nearer to another pick is left
    to that one's fit if it is doubtful, and is else "unconfirmed" unless that has it too.
    A pick with no target around it is itself an entry.

    Parameters
    ----------
    outcomes : iterable of Outcome
    distance : float
        In m.
    radius : float
        In m, as given to `cut_anomalies`.

    Returns
    -------
    list of Entry
    """
    fits = checks.instances("outcomes", outcomes, Outcome, "outcomes")
    distance, radius = (
        checks.scalar("distance", distance, above=0),
        checks.scalar("radius", radius, above=0),
    )
    picks = KDTree(np.reshape([each.pick for each in fits], (-1, 2)))

    def offset(entry: Entry) -> float:
        return float(np.linalg.norm(entry.place - entry.outcome.pick))

    found = []
    for entry in (entry for each in fits for entry in _entries(each)):
        if offset(entry) <= picks.query(entry.place)[0] + distance / 3:
            found.append(entry)
        elif not entry.doubts:
            found.append(replace(entry, doubts=("unconfirmed",)))
    found.sort(key=lambda each: (bool(each.doubts), offset(each)))
    places = KDTree(np.reshape([each.place for each in found], (-1, 2)))
    kept: dict[int, Entry] = {}
    # Targets that one fit has told apart stay apart: each absorbs one from a fit at most.
    absorbed: set[tuple[int, int]] = set()
    for i, entry in enumerate(found):
        near = [
            j
            for j in places.query_ball_point(entry.place, distance)
            if j in kept and (j, id(entry.outcome)) not in absorbed
        ]
        twin = min(
            near,
            key=lambda j: float(np.linalg.norm(kept[j].place - entry.place)),
            default=i,
        )
        kept.setdefault(twin, entry)
        absorbed.add((twin, id(entry.outcome)))
    entries = list(kept.values())
    places = KDTree(np.reshape([each.place for each in entries], (-1, 2)))
    for outcome in fits:
        is_sound = not doubts_of(outcome)
        if outcome.error or places.query(outcome.pick)[0] > (
            radius if is_sound else radius / 2
        ):
            entries.append(Entry(outcome, None, doubts_of(outcome) or ("unexplained",)))
    return entries


def rank(entries: Iterable[Entry], library: Library | None = None) -> list[Entry]:
    """Return the entries in the order in which to dig them.

    First comes whatever cannot be analysed. The rest follow by their match with an item
    of interest, or without a library by size. No entry is called safe.

    Parameters
    ----------
    entries : iterable of Entry
    library : Library, optional
        For the instrument that the entries come from.

    Returns
    -------
    list of Entry
        With `match` and `like`, if there is a library.
    """
    ranked = list(checks.instances("entries", entries, Entry, "entries"))
    if library is not None:
        require_library(library)
        wanted = np.array([item.of_interest for item in library.items])
        if not wanted.any():
            raise ValueError(
                "library must have a target of interest; got clutter alone."
            )
        best = -1.0
        for i, entry in enumerate(ranked):
            if entry.estimate is not None:
                scores = match(entry.estimate, library)
                like, best = (
                    library.items[scores.argmax()].name,
                    max(best, scores.max()),
                )
                ranked[i] = replace(entry, match=float(scores[wanted].max()), like=like)

        if 0 <= best < _NO_LIKENESS:
            checks.warn(
                f"No target matches any item of the library by more than {best:.2f}. "
                f"Unless all are unknown clutter, check the data's unit ({option('scale')}), and "
                "the instrument's turns and current."
            )
    # Sizes are compared in the first channel that every fit has.
    errors = [
        each.estimate.polarizability_errors[:, 0] for each in ranked if each.estimate
    ]
    channel = np.isinf(errors).sum(axis=0).argmin() if errors else 0

    def order(entry: Entry) -> tuple[bool, float, float]:
        if entry.estimate is None:
            return False, -np.inf, -np.inf
        size = np.abs(entry.estimate.polarizabilities[channel]).sum()
        return not entry.doubts, -(entry.match or 0.0), -size

    return sorted(ranked, key=order)


class Roc(NamedTuple):
    """How a dig list fares against the truth, before and after each dig.

    Attributes
    ----------
    found : (n_entries + 1,) ndarray
        The share of the targets of interest that has been dug.
    false_digs : (n_entries + 1,) ndarray of int
        The number of digs that found no new target of interest.
    clutter_left : float
        The share of the other items that is undug when the last target of interest is
        found; zero if one is never found.
    """

    found: Floats
    false_digs: Indices
    clutter_left: float


def roc_curve(
    entries: Sequence[Entry],
    places: ArrayLike,
    of_interest: ArrayLike,
    *,
    distance: float = 0.4,
) -> Roc:
    """Score a ranked list against items whose places are known.

    Parameters
    ----------
    entries : list of Entry
        In the order of digging.
    places : (n, 2) or (n, 3) array_like
        Of all items, in m.
    of_interest : (n,) array_like of bool
    distance : float
        A dig finds all items within this horizontal distance, in m.

    Returns
    -------
    Roc
    """
    digs = [
        each.place for each in checks.instances("entries", entries, Entry, "entries")
    ]
    truth, wanted = (
        checks.ground_points("places", places)[:, :2],
        np.asarray(of_interest),
    )
    if wanted.dtype != bool or wanted.shape != (len(truth),) or not wanted.any():
        raise ValueError(
            f"of_interest must be {len(truth)} booleans, with one true; got {checks.brief(wanted)}."
        )
    near = KDTree(np.reshape(digs, (-1, 2))).query_ball_point(
        truth, checks.scalar("distance", distance, above=0)
    )
    dug_at = np.array([min(each, default=np.inf) for each in near]) + 1
    steps = np.arange(len(digs) + 1)
    return Roc(
        np.searchsorted(np.sort(dug_at[wanted]), steps, "right") / wanted.sum(),
        steps - np.searchsorted(np.unique(dug_at[wanted]), steps, "right"),
        float((dug_at[~wanted] > dug_at[wanted].max()).sum() / max((~wanted).sum(), 1)),
    )
