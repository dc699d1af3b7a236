"""What quality control finds."""

from dataclasses import dataclass
from typing import NamedTuple

from emdipole._checks import Floats
from emdipole.io import KnownItem
from emdipole.processing._entry import Entry
from emdipole.processing.classification._roc import Roc


class SeedScore(NamedTuple):
    """How a dig list fares on one seed.

    Attributes
    ----------
    seed : KnownItem
        With its `id` and `of_interest` filled in.
    entry : Entry or None
        The entry that detects it. Each entry detects one seed at most.
    rank : int or None
        Of that entry, counted from 1.
    offset : float or None
        The entry's horizontal distance from the seed, in m.
    depth_offset : float or None
        The entry's depth less the seed's, in m, if both are known.
    failures : tuple of str
        A sentence for each limit that is not met.
    """

    seed: KnownItem
    entry: Entry | None
    rank: int | None
    offset: float | None
    depth_offset: float | None
    failures: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether it meets every limit."""
        return not self.failures


class Gap(NamedTuple):
    """A piece of ground between soundings that are farther apart than planned.

    Attributes
    ----------
    place : (2,) ndarray
        East and north of its widest point, in m.
    width : float
        The distance between the soundings on both sides of that point, in m.
    area : float
        In m².
    cells : (n, 2) ndarray
        The middles of the square cells that make it up, in m. Each has `area` / n.
    """

    place: Floats
    width: float
    area: float
    cells: Floats


class LineQuality(NamedTuple):
    """The sampling and the noise of one line.

    Attributes
    ----------
    name : str
    n_soundings : int
    length : float
        Of its track, in m.
    spacing, widest_spacing : float
        The median and the largest distance between successive soundings, in m.
    share_too_wide : float
        Of its length, between soundings that are farther apart than planned.
    noise : float or None
        Between its anomalies and in the instrument's unit, in the first gate or the
        quadrature of the first frequency. None if it has too few quiet soundings.
    noise_ratio : float or None
        Its noise over the median line's: in the channel where they differ most, or in the
        median over the channels if chance accounts for that.
    """

    name: str
    n_soundings: int
    length: float
    spacing: float
    widest_spacing: float
    share_too_wide: float
    noise: float | None
    noise_ratio: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Quality:
    """The result of `check_quality`.

    Attributes
    ----------
    seeds : list of SeedScore
    limits : tuple of str
        What each seed must meet, in sentences.
    roc : Roc or None
        Of the list against the seeds, if any of them is of interest.
    gaps : list of Gap
        The widest first.
    lines : list of LineQuality
    coverage : tuple of str
        The planned spacings, and how well the survey keeps to them, in sentences.
    """

    seeds: list[SeedScore]
    limits: tuple[str, ...]
    roc: Roc | None
    gaps: list[Gap]
    lines: list[LineQuality]
    coverage: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether every seed meets every limit."""
        return all(each.passed for each in self.seeds)

    def __repr__(self) -> str:
        n_passed = sum(each.passed for each in self.seeds)
        return (
            f"Quality({n_passed} of {len(self.seeds)} seeds pass; "
            f"{len(self.gaps)} gaps among {len(self.lines)} lines)"
        )
