"""Tell how far readings lie from their positions, by anomalies passed in both directions."""

from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree
from simpeg.data import Data

from emdipole import _checks as checks
from emdipole._checks import Floats
from emdipole._options import option
from emdipole.instruments import Instrument
from emdipole.io import SurveyTable
from emdipole.processing._anomalies import Site
from emdipole.processing._footprint import SEPARATION
from emdipole.processing._problem import Problem
from emdipole.processing._projection import descend
from emdipole.processing._region import Region
from emdipole.processing._search import Search
from emdipole.processing.screening._antenna import correct_antenna, correct_lag

_MODEL_ERROR, _N_ANOMALIES, _LEAST_SNR = 0.02, 5, 6.0
# In m: fits search this far around no shift, and around that which lines up the anomalies.
_COARSE, _FINE = np.linspace(-0.5, 0.5, 11), np.linspace(-0.06, 0.06, 7)
_FARTHEST, _BIN = 8.0, 0.05
# In the mean logarithm of the misfit. A large shift can pair two targets by chance.
_LEAST_GAIN, _LEAST_FAR_GAIN = 0.1, 0.7
_WORST_FAR_MISFIT = np.log(8.0)
_MOST_SPOTS = 2000


class Shift(NamedTuple):
    """How far the logged positions are ahead of the readings."""

    metres: float = 0.0
    is_antenna: bool = False  # whether it is the same at any speed, which a lag is not
    is_seen: bool = True  # whether any anomaly was passed in both directions
    edge: float = 0.0  # where a search ended that found no minimum

    def lag(self, table: SurveyTable) -> float:
        """Return it in samples."""
        return self.metres and self.metres / table._track.step

    def corrected(self, table: SurveyTable) -> SurveyTable:
        """Return a table without it."""
        if self.is_antenna:
            return correct_antenna(table, np.array([0, self.metres, 0]))
        return correct_lag(table, self.lag(table))

    @property
    def doubt(self) -> str:
        """What to say of a search that ended on its edge."""
        return (
            f"The search for the lag ended at {self.edge:.2f} m, on its edge or without a "
            "good fit, so none is corrected. If anomalies are doubled or zigzag from "
            "line to line, give "
            f"{option('antenna')} or {option('lag')}."
        )


def _lining_up(site: Site) -> float:
    """Return the shift at which passes in opposite directions are loud side by side."""
    amplitudes = site.amplitudes.ravel()
    loud = np.argsort(-amplitudes)[:_MOST_SPOTS]
    loud = loud[amplitudes[loud] > _LEAST_SNR]
    xy, weights = site.spots.reshape(-1, 2)[loud], np.log(amplitudes[loud] / _LEAST_SNR)
    forward = 1j * np.exp(-1j * np.radians(site.angles[loud // site.spots.shape[1], 0]))
    i, j = KDTree(xy).query_pairs(2 * _FARTHEST, output_type="ndarray").T
    apart = ((xy[i] - xy[j]) @ [1, 1j]) / forward[i]
    is_opposite = (forward[i] / forward[j]).real < -0.7
    paired = is_opposite & (np.abs(apart.imag) < 0.75 * site.footprint.radius)
    shifts = np.arange(-_FARTHEST, _FARTHEST + _BIN / 2, _BIN)
    bins = np.round((apart.real[paired] / 2 + _FARTHEST) / _BIN).astype(int)
    votes = np.bincount(bins, (weights[i] * weights[j])[paired], len(shifts))
    return float(shifts[gaussian_filter1d(votes, 2.0).argmax()]) if votes.any() else 0.0


class _Anomalies:
    """The strongest anomalies of a site that were passed in both directions."""

    def __init__(self, site: Site) -> None:
        self._site, radius = site, site.footprint.radius

        def is_two_way(pick: Floats) -> bool:
            rows = site.around(pick, radius)
            headings = np.exp(1j * np.radians(site.angles[rows, 0]))
            # A fix that wanders also turns about, but within one pass.
            lines = site.table.line[rows]
            is_break = (np.diff(rows) > 1) | (lines[1:] != lines[:-1])
            passes = np.split(headings, np.flatnonzero(is_break) + 1)
            straight = [each for each in passes if abs(each.mean()) > 0.9]
            steady = np.concatenate([[], *straight])
            return len(steady) > 12 and abs(steady.mean()) < 0.7

        picks = site.picks(_LEAST_SNR, site.footprint.scaled(SEPARATION))
        self.windows = [
            (site.around(pick, radius), site.data(pick, radius, _MODEL_ERROR, 1.0))
            for pick in islice(filter(is_two_way, picks), _N_ANOMALIES)
        ]

        self._places: dict[int, Floats] = {}

    def _misfit_of(self, k: int, positions: Floats, afresh: bool) -> float:
        rows, data = self.windows[k]
        heading, pitch, roll = self._site.angles[rows].T
        survey = self._site.instrument.survey(
            positions[rows], heading=heading, pitch=pitch, roll=roll
        )
        moved = Data(survey, data.dobs, standard_deviation=data.standard_deviation)
        problem = Problem(moved, "targets")
        table = problem.table.binned()
        region, best = Region(problem, table, None), None
        if k in self._places and not afresh:
            best = descend(problem, region, table, self._places[k] - region.anchor)
        if best is None:
            search = Search(problem, region, table)
            search.extend()
            best = search.minima[1][0]
            self._places.setdefault(k, best.places + region.anchor)
        return best.chi2 / max(table.freedom(1), 1)

    def misfit(self, positions: Floats, afresh: bool = False) -> float:
        """Return the mean logarithm of the misfits of single dipoles, at other positions.

        Each fit starts from the place that the first one found, unless `afresh`.
        """
        misfits = [
            self._misfit_of(k, positions, afresh) for k in range(len(self.windows))
        ]
        return float(np.log(np.maximum(misfits, 1e-30)).mean())


def _search(site: Site, start: Shift, may_be_antenna: bool) -> Shift:
    table = site.table
    if start.metres:
        site = Site(start.corrected(table), site.instrument, site.noise)
    anomalies = _Anomalies(site)
    if not anomalies.windows:
        return Shift(is_seen=False)
    misfits = {start: anomalies.misfit(site.table.positions)}

    def misfit(shift: Shift) -> float:
        if shift not in misfits:
            misfits[shift] = anomalies.misfit(shift.corrected(table).positions)
        return misfits[shift]

    def best_around(centre: Shift, offsets: Floats) -> Shift:
        metres = np.round(centre.metres + offsets, 6).tolist()
        return min((centre._replace(metres=each) for each in metres), key=misfit)

    best = best_around(best_around(start, _COARSE), _FINE)
    unshifted = (
        anomalies.misfit(table.positions, afresh=True)
        if start.metres
        else misfit(start)
    )
    gain = unshifted - misfit(best)
    if gain <= (_LEAST_FAR_GAIN if start.metres else _LEAST_GAIN):
        return Shift()
    is_at_edge = abs(best.metres - start.metres) > _COARSE[-1] + _FINE[-2] + 1e-3
    if is_at_edge or (abs(start.metres) > 1 and misfit(best) > _WORST_FAR_MISFIT):
        return Shift(edge=best.metres)
    # Only where the speed varies do the data tell a lag from an antenna's offset.
    other = best._replace(is_antenna=not best.is_antenna)
    difference = other.corrected(table).positions - best.corrected(table).positions
    if may_be_antenna and any(
        np.abs(difference[rows]).max() > _BIN for rows, _ in anomalies.windows
    ):
        other = best_around(best_around(other, _COARSE[3:-3]), _FINE)
        return other if misfit(best) - misfit(other) > _LEAST_GAIN else best
    return best


def find_shift(site: Site, may_be_antenna: bool) -> Shift:
    """Return the shift under which single dipoles best fit the strongest anomalies."""
    if not site.table._track.step:
        return Shift(is_seen=False)
    far = Shift()
    if abs(start := _lining_up(site)) > _COARSE[-2]:
        # No logger is more than half a metre late, but antennas are mounted anywhere.
        is_antenna = may_be_antenna and abs(start) > _COARSE[-1]
        far = _search(site, Shift(start, is_antenna), may_be_antenna)
    if far.metres:
        return far
    near = _search(site, Shift(), may_be_antenna)
    return far if far.edge and not near.metres else near


def estimate_lag(table: SurveyTable, instrument: Instrument, noise: ArrayLike) -> float:
    """Return the lag under which single dipoles best fit the strongest anomalies.

    Parameters
    ----------
    table, instrument, noise
        As for `pick_anomalies`.

    Returns
    -------
    float
        In samples, for `correct_lag`, up to 8 m of track. It is zero if no anomaly was
        passed in both directions, or if no lag lowers the misfit by a tenth. It is also
        zero, with a warning, if the search ends on its edge.
    """
    shift = find_shift(Site(table, instrument, noise), may_be_antenna=False)
    if shift.edge:
        checks.warn(shift.doubt)
    return shift.lag(table)
