"""Every step from a survey table to a dig list."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emdipole import _checks as checks
from emdipole._checks import Floats
from emdipole._options import option
from emdipole.instruments import Instrument
from emdipole.instruments._instrument import require_instrument
from emdipole.io import Notice, SurveyTable
from emdipole.io._notice import row_ranges
from emdipole.processing import _preparation as preparation
from emdipole.processing._anomalies import Site, cut_anomalies
from emdipole.processing._batch import fit_anomalies
from emdipole.processing._dig_list import Entry, doubts_of, merge_duplicates, rank
from emdipole.processing._footprint import RADIUS, SEPARATION, WINDOW, Footprint
from emdipole.processing._hidden import pick_hidden
from emdipole.processing._library import Library, sampler_of, signature_of
from emdipole.processing._outcome import Outcome
from emdipole.processing._warnings import warnings_as_notices
from emdipole.processing.screening._antenna import (
    check_antenna,
    correct_antenna,
    correct_lag,
)
from emdipole.processing.screening._coverage import uncovered
from emdipole.processing.screening._findings import check_table
from emdipole.processing.screening._levelling import rounding_noise
from emdipole.processing.screening._screen import screen, without_lines
from emdipole.transforms._channels import Sampler

_LARGEST_PLAUSIBLE = 1.0  # m³
_DIPOLE_LIKE = 0.4  # coherence
_SAME_TARGET = 0.3  # m, for an instrument of the usual radius


@dataclass(frozen=True, eq=False, repr=False)
class DigList:
    """The result of `make_dig_list`.

    Attributes
    ----------
    entries : list of Entry
        In the order in which to dig.
    table : SurveyTable
        Screened, levelled, and corrected for lag.
    instrument : Instrument
        As it was modelled.
    library : Library or None
    noise : (k,) ndarray
        Of each of the table's columns.
    lag : float
        In samples.
    picks : (n, 2) ndarray
        In m.
    notices : tuple of Notice
        All that was masked, mended, assumed or warned of, from reading the table on.
    uncovered : (m, 2) ndarray
        Points on the ground over which no usable sounding is left, in m.
    antenna : (3,) ndarray
        The offset that was given or found: to the right, forward and up, in m.
    """

    entries: list[Entry]
    table: SurveyTable
    instrument: Instrument
    library: Library | None
    noise: Floats
    lag: float
    picks: Floats
    notices: tuple[Notice, ...] = ()
    uncovered: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    antenna: Floats = field(default_factory=lambda: np.zeros(3))

    def __repr__(self) -> str:
        n_doubtful = sum(bool(each.doubts) for each in self.entries)
        return (
            f"DigList({len(self.entries)} entries, of which {n_doubtful} cannot be "
            f"analysed; {len(self.notices)} notices)"
        )


def _warn_of_giants(entries: list[Entry], sampler: Sampler) -> None:
    spans = np.where(sampler.decay_rates, sampler.time_scales, 1)[:, None]
    volumes = [
        np.abs(spans * each.estimate.polarizabilities).max()
        for each in entries
        if each.estimate
    ]
    if volumes and np.median(volumes) > _LARGEST_PLAUSIBLE:
        checks.warn(
            f"Polarizabilities of about {np.median(volumes):.1g} m³ are too large for "
            "buried metal. Locations hold, but sizes need the data's unit "
            f"({option('scale')}), and the instrument's turns and current."
        )


def _warn_of_sign(outcomes: list[Outcome]) -> None:
    stronger = outcomes[: len(outcomes) // 2 + 1]
    if any({"only_noise", "poor_fit"} <= set(each.flags) for each in stronger):
        checks.warn(
            "A strong anomaly is like no metal's. Check the data's sign, which "
            f"{option('scale')} can turn."
        )


def _at_edges(entries: list[Entry]) -> list[Notice]:
    ranks = [k for k, each in enumerate(entries, start=1) if "at_bound" in each.doubts]
    message = (
        "The search for a target's place ended on its edge, so the place and depth are "
        f"not to be trusted, at the ranks {row_ranges(np.array(ranks))}."
    )
    return [Notice("search_edge", message, len(ranks))] if ranks else []


def _fitted(
    site: Site,
    snr: float,
    cutting: dict[str, Any],
    fitting: dict[str, Any],
    progress: Callable[[int, int], object] | None,
) -> list[Outcome]:
    """Return the fits of a site's anomalies, and of those in what the fits leave."""
    instrument, noise = site.instrument, site.noise

    def fit_all(table: SurveyTable, picks: Floats, before: int) -> Iterator[Outcome]:
        anomalies = cut_anomalies(table, instrument, noise, picks, **cutting)
        for done, outcome in enumerate(fit_anomalies(anomalies, **fitting), before + 1):
            yield outcome
            if progress:
                progress(done, before + len(picks))

    picks = site.picks(snr, site.footprint.scaled(SEPARATION))
    outcomes = list(fit_all(site.table, picks, 0))
    known = _merged(outcomes, site.footprint, cutting["radius"])
    rest, hidden = pick_hidden(
        site.table, instrument, noise, known, snr=snr, scale=cutting["scale"]
    )
    # What no dipole fits there is the misfit of a known target.
    return outcomes + [
        each
        for each in fit_all(rest, hidden, len(picks))
        if each.error
        or (each.estimates and (each.coherence > _DIPOLE_LIKE or not doubts_of(each)))
    ]


def _merged(
    outcomes: list[Outcome], footprint: Footprint, radius: float
) -> list[Entry]:
    distance = _SAME_TARGET * footprint.radius / RADIUS
    return merge_duplicates(outcomes, distance=distance, radius=radius)


def make_dig_list(
    table: SurveyTable,
    instrument: Instrument,
    *,
    library: Library | None = None,
    coils: Sequence[str] | None = None,
    window: float = WINDOW,
    noise: ArrayLike | None = None,
    lag: float | None = None,
    snr: float = 6.0,
    radius: float = RADIUS,
    model_error: float = 0.02,
    scale: float | None = None,
    n_targets: int | str = "auto",
    workers: int | None = None,
    client: Any = None,
    journal: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
    screening: bool = True,
    skip_lines: Sequence[str] = (),
    antenna: ArrayLike | None = None,
) -> DigList:
    """Screen and level a survey, pick its anomalies, fit them, and rank the targets.

    What the fits leave is picked and fitted once more, for items beside stronger ones.

    Parameters
    ----------
    table : SurveyTable
        Without a heading, that of the track is taken.
    instrument : Instrument
        Its frequencies give way to any that the table's columns name.
    library : Library, optional
        For `rank`.
    coils : list of str, optional
        For `join_coils`. A table that looks as if it needed them gives a warning,
        but one that was read from a file for each coil is joined.
    window : float
        For `level`; zero for data that are levelled already. The default grows for an
        instrument that is high or long, as that of `radius` does.
    noise : float or (k,) array_like, optional
        In the table's unit; by default from `estimate_noise`. Bursts raise it locally.
    lag : float, optional
        In samples; by default from `estimate_lag`. Without `antenna` too, the shift
        is corrected as an offset of the antenna if it is large or fits better so.
    snr : float
        For `pick_anomalies`.
    radius, model_error, scale
        For `cut_anomalies`.
    n_targets, workers, client, journal
        For `fit_anomalies`.
    progress : callable, optional
        Called with the numbers of anomalies that are fitted, and that there are.
    screening : bool
        Whether to `screen` the table. One that has been screened is not screened again.
    skip_lines : list of str
        The names of lines to leave out.
    antenna : (2,) or (3,) array_like, optional
        As for `screen`.

    Returns
    -------
    DigList
    """
    check_table(table)
    require_instrument(instrument)
    snr = checks.scalar("snr", snr, above=0)
    window = checks.scalar("window", Footprint(instrument).scaled(window), least=0)
    offset = np.zeros(3) if antenna is None else check_antenna(antenna)
    with warnings_as_notices(reissue=True) as warned:
        table, instrument = preparation.with_own_frequencies(table, instrument)
        sampler = sampler_of(instrument)
        if isinstance(library, Library):
            library._require_like(signature_of(sampler), instrument.name)
        rank([], library)  # refuses a wrong library before the long work
        table._order_for(instrument)
        scale = table._factor(scale, instrument.unit)

        table = without_lines(table, skip_lines)
        table, instrument = preparation.with_coils_joined(table, instrument, coils)
        if checks.flag("screening", screening) and table._log.stretch is None:
            table = screen(table, instrument)
        rounding = rounding_noise(table)
        if window:
            table = preparation.levelled(table, instrument, window)
        table = preparation.with_heading(table)
        if offset.any():
            table = correct_antenna(table, offset)
        floors = preparation.noise_of(table, noise, rounding)
        if lag is None:
            site = Site(table, instrument, floors)
            table, shift = preparation.without_shift(
                site, may_be_antenna=antenna is None
            )
            lag = 0.0 if shift.is_antenna else shift.lag(site.table)
            offset[1] += shift.metres * shift.is_antenna
        else:
            table = correct_lag(table, lag)

        site = Site(table, instrument, floors)
        radius = site.footprint.scaled(radius)
        cutting = {"radius": radius, "model_error": model_error, "scale": scale}
        fitting = {
            "n_targets": n_targets,
            "workers": workers,
            "client": client,
            "journal": journal,
        }
        outcomes = _fitted(site, snr, cutting, fitting, progress)
        entries = rank(_merged(outcomes, site.footprint, radius), library)
        _warn_of_sign(outcomes)
        _warn_of_giants(entries, sampler)
    return DigList(
        entries,
        table,
        instrument,
        library,
        site.noise.astype(float),
        lag,
        np.reshape([each.pick for each in outcomes], (-1, 2)),
        (*table.notices, *_at_edges(entries), *warned),
        uncovered(table, site.footprint.half_swath),
        offset,
    )
