"""Entries and a library's items in the plane of size and decay."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emdipole.processing._entry import Entry
from emdipole.processing.classification._library import Library
from emdipole.processing.classification._matching import features


class FeatureSpace(NamedTuple):
    """Sizes and decays as `features` has them, all between the same two channels."""

    channels: tuple[int, int]
    entries: list[tuple[float, float] | None]  # None without a fit in those channels
    items: list[tuple[float, float]]


def _ends(entry: Entry) -> tuple[int, int] | None:
    """Return the first and the last channel in which an entry has data."""
    if entry.estimate is None:
        return None
    errors = entry.estimate.polarizability_errors
    first, last = np.flatnonzero(np.isfinite(errors).all(axis=1))[[0, -1]].tolist()
    return first, last


def feature_space(entries: Sequence[Entry], library: Library | None) -> FeatureSpace:
    """Place them between the channels that most entries have."""
    ends = [_ends(each) for each in entries]
    counts = Counter(each for each in ends if each)
    usual = max(counts, key=counts.__getitem__, default=(0, -1))
    items = []
    for item in library.items if library else ():
        first, last = np.maximum(np.abs(item.curves[list(usual)]).sum(axis=1), 1e-300)
        items.append((float(np.log10(first)), float(last / first)))
    placed = [
        features(each.estimate)[:2] if each.estimate and own == usual else None
        for each, own in zip(entries, ends, strict=True)
    ]
    return FeatureSpace(usual, placed, items)
