"""The page on which an analyst reviews a dig list."""

import hashlib
import json
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pyproj import CRS

from emdipole.io import Notice
from emdipole.io._notice import row_ranges
from emdipole.processing import DigList, Quality
from emdipole.processing._gridding import Grid
from emdipole.processing._labels import Labels
from emdipole.reports import _dig_data as data
from emdipole.reports._map_picture import map_picture
from emdipole.reports._provenance import calibration_status, provenance, system_name
from emdipole.reports._rendering import render

# These notices change what the whole list means, so they stand first.
_HEADLINES = {
    "uncalibrated": "The amplitudes are not calibrated.",
    "implausible": "The amplitudes are implausible.",
    "no_stop_dig": "There is no stop-dig point.",
}
_OF_AMPLITUDES = "uncalibrated", "implausible"


class Contents(NamedTuple):
    """What the page shares with the other files of a dig list."""

    records: list[dict[str, Any]]  # the rows of targets.csv
    seeds: list[dict[str, Any]]  # those of seed_scores.csv
    grid: Grid
    system: CRS | None
    unit: str  # of length, in the survey
    origin: str  # of longitudes and latitudes
    notices: Sequence[Notice]  # from writing


def _fingerprint(title: str, records: list[dict[str, Any]]) -> str:
    """Return a name for these entries with these verdicts, under which a review is kept."""
    names = "id", "x", "y", "dig", "like", "probability"
    verdicts = [[each[name] for name in names] for each in records]
    digest = hashlib.sha256(json.dumps([title, verdicts]).encode()).hexdigest()
    # A spreadsheet would take bare digits, with or without an e, for a number.
    return f"L{digest[:12]}"


def _as_json(content: Any) -> str:
    """Return JSON without the one sign that could end the element it stands in."""
    text = json.dumps(
        content, allow_nan=False, separators=(",", ":"), default=np.generic.item
    )
    return text.replace("<", "\\u003c")


def write_report(
    path: Path,
    dig_list: DigList,
    quality: Quality | None,
    title: str,
    contents: Contents,
) -> None:
    """Write the page, which needs no other file."""
    instrument, entries = dig_list.instrument, dig_list.entries
    notices = [*dig_list.notices, *contents.notices]
    is_trusted = not any(each.kind in _OF_AMPLITUDES for each in notices)
    labels = Labels.of(instrument)
    rows = list(map(data.entry_row, entries, contents.records))
    fingerprint = _fingerprint(title, contents.records)
    shared = {
        "fingerprint": fingerprint,
        "entries": rows,
        "stopDig": int(dig_list.stop_dig),
        "isTrusted": is_trusted,
        "lengthUnit": contents.unit,
        "instrument": data.instrument_data(instrument, labels),
        "classification": data.classification_data(dig_list, is_trusted),
        "map": map_picture(contents.grid),
        "ground": data.ground_data(dig_list, quality),
        "seeds": contents.seeds,
        "roc": data.roc_data(quality),
    }
    render(
        path,
        "dig.html",
        title,
        dig_list=dig_list,
        quality=quality,
        rows=rows,
        seeds=contents.seeds,
        grid=contents.grid,
        is_trusted=is_trusted,
        notices=[(each, row_ranges(each.rows)) for each in notices],
        headlines=_HEADLINES,
        calibration=calibration_status(instrument),
        system=system_name(contents.system),
        provenance=provenance(
            dig_list, contents.system, contents.unit, contents.origin
        ),
        fingerprint=fingerprint,
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        shared_json=_as_json(shared),
        details_json=[_as_json(data.entry_details(each, labels)) for each in entries],
    )
