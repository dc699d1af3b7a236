"""From survey data to a ranked dig list: screen, level, pick, fit, merge and classify."""

from emdipole.processing._anomalies import Anomaly, cut_anomalies, pick_anomalies
from emdipole.processing._batch import fit_anomalies
from emdipole.processing._dig_list import Entry, Roc, merge_duplicates, rank, roc_curve
from emdipole.processing._estimates import Estimate
from emdipole.processing._fit import Fit, fit
from emdipole.processing._hidden import pick_hidden
from emdipole.processing._lag import estimate_lag
from emdipole.processing._library import Library, LibraryItem
from emdipole.processing._matching import Features, features, match
from emdipole.processing._outcome import Outcome
from emdipole.processing._workflow import DigList, make_dig_list
from emdipole.processing.screening._antenna import correct_lag
from emdipole.processing.screening._coils import join_coils
from emdipole.processing.screening._levelling import estimate_noise, level
from emdipole.processing.screening._screen import screen

__all__ = [
    "Anomaly",
    "DigList",
    "Entry",
    "Estimate",
    "Features",
    "Fit",
    "Library",
    "LibraryItem",
    "Outcome",
    "Roc",
    "correct_lag",
    "cut_anomalies",
    "estimate_lag",
    "estimate_noise",
    "features",
    "fit",
    "fit_anomalies",
    "join_coils",
    "level",
    "make_dig_list",
    "match",
    "merge_duplicates",
    "pick_anomalies",
    "pick_hidden",
    "rank",
    "roc_curve",
    "screen",
]
