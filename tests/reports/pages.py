"""A report's markup as a reader without scripts has it, and a list with all that it can show."""

import dataclasses
import json
from functools import cache
from html.parser import HTMLParser
from pathlib import Path

import numpy as np

import emdipole as ed
from emdipole.io import KnownItem, Notice
from emdipole.processing import Entry, Gap, LineQuality, Outcome, Quality, SeedScore
from tests.reports import surveys
from tests.reports.surveys import MARKUP, ORIGIN


class Page(HTMLParser):
    """Its tags, its links, its text without scripts and styles, and its data by their ids."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text, self.data = [], [], "", {}
        self._code = None
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self._code = dict(attributes) if tag in ("script", "style") else None

    def handle_endtag(self, tag):
        self._code = None

    def handle_data(self, data):
        if self._code is None:
            self.text += data
        elif self._code.get("type") == "application/json":
            self.data[self._code["id"]] = json.loads(data)


@cache
def full():
    """Return a list and its quality, with markup in every text that a user can give.

    Rank 1 has failed and is built by hand. Ranks 2 and 3 are to be dug, and rank 4 is not.
    """
    case = surveys.array()
    listed = case.dig_list
    pick = ORIGIN[:2] + np.array([1.8, 2.6])
    failed = Outcome(pick, [], 0, 0, ("failed",), MARKUP, np.zeros(3), np.zeros((2, 0)))
    fitted = [
        dataclasses.replace(case.entry_on(k), match=0.11, like_match=like_match)
        for k, like_match in enumerate([0.93, 0.87, 0.42])
    ]
    entries = [Entry(failed, None, ("failed", MARKUP)), *fitted]
    calibration = ed.instruments.Calibration(MARKUP, 1.0, gain_errors=0.025, noise=0.5)
    dig_list = dataclasses.replace(
        listed,
        entries=entries,
        stop_dig=3,
        instrument=dataclasses.replace(
            listed.instrument,
            name=MARKUP,
            provenance={MARKUP: MARKUP},
            calibration=calibration,
        ),
        table=dataclasses.replace(listed.table, files=[MARKUP]),
        notices=(Notice(MARKUP, MARKUP), Notice("spike", "Two.", 2, [7, 8, 20])),
        uncovered=ORIGIN[:2] + np.array([[-0.2, 2.0], [-0.2, 2.1]]),
        settings={"scale": 1e-3, "window": 0.0, "lag": None, "skip_lines": (MARKUP,)},
    )
    found = KnownItem(*fitted[0].place, 0.3, MARKUP, id=MARKUP, of_interest=True)
    lost = KnownItem(*ORIGIN[:2] + np.array([2, 0]), id="lost", of_interest=True)
    cells = ORIGIN[:2] + np.array([[1.9, 3.8], [1.9, 4.0]])
    quality = Quality(
        [
            SeedScore(found, fitted[0], np.int64(2), 0.012, -0.03, ()),
            SeedScore(lost, None, None, None, None, (f"No entry. {MARKUP}",)),
        ],
        (f"A limit. {MARKUP}",),
        ed.processing.roc_curve(entries, [found.place, lost.place], [True, True]),
        [Gap(cells[0], 1.25, 0.08, cells)],
        [
            LineQuality(MARKUP, 21, 4.0, 0.2, 0.35, 0.125, 0.456, 1.5),
            LineQuality("short", 2, 0.2, 0.2, 0.2, 0.0, None, None),
        ],
        (f"A sentence on coverage. {MARKUP}",),
    )
    return dig_list, quality
