"""Small synthetic surveys of each kind that a report must show, and their dig lists."""

import dataclasses
import warnings
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

import emdipole as ed
from emdipole import frequency_domain as fd
from emdipole import time_domain as td
from emdipole.processing import DigList
from tests.processing.sites import RODS, rod

MARKUP = '=</script><b>"A" & B</b>'
ORIGIN = np.array([512000.0, 4105000.0, 0])


class Case(NamedTuple):
    dig_list: DigList
    targets: list
    own: (
        np.ndarray
    )  # (target, sounding, datum): without noise, in the instrument's unit
    noise: float

    def entry_on(self, number):
        place = self.targets[number].location[:2]
        return min(self.dig_list.entries, key=lambda e: np.linalg.norm(e.place - place))


def instrument(name, **changes):
    """Return a preset whose amplitudes are trusted."""
    return dataclasses.replace(ed.Instrument.load(name), nominal=False, **changes)


def rod_at(x, y, depth, name="medium"):
    place = np.add(ORIGIN, [x, y, -depth])
    return ed.OrientedTarget(place, rod(*RODS[name]), azimuth=40, dip=50, size=0.02)


def lines(width, length, spacing, step=0.2):
    track = ed.instruments.parallel_lines((0, width), (0, length), spacing, step)
    return track.positions[:, :2] + ORIGIN[:2], track.heading, track.line


def case(unit, track, targets, *, scale=None, host=None, change=None, **options):
    """Fit a survey whose noise is a 500th of its largest reading."""
    positions, heading, line = track
    survey = unit.survey(positions, heading=heading)
    domain = td if unit.frequencies is None else fd
    own = np.reshape(
        [
            domain.Simulation(survey, [each], part="targets", host=host).dpred()
            for each in targets
        ],
        (len(targets), len(positions), -1),
    )
    noise = np.abs(own).max() / 500
    values = np.random.default_rng(0).normal(own.sum(axis=0), noise)
    if change:
        change(values)
    table = ed.io.SurveyTable.from_survey(
        survey, values.ravel() / (scale or 1), line=line
    )
    settings = {"window": 0, "lag": 0, "screening": False, "workers": 1} | options
    dig_list = ed.processing.make_dig_list(
        dataclasses.replace(table, crs="EPSG:32611"),
        unit,
        noise=noise / abs(scale or 1),
        scale=scale,
        host=host,
        **settings,
    )
    return Case(dig_list, targets, own, noise)


def cart():
    unit = instrument("temtads_2x2")
    return unit._with_channels(np.linspace(3, len(unit.times) - 20, 4).astype(int))


@cache
def array():
    """Three items under a cart of 48 pairs. The first two overlap, and the last is clutter."""
    unit = cart()
    scrap = [ed.Relaxations([size], [6e-4]) for size in (3e-4, 2e-4, 4e-5)]
    targets = [
        rod_at(0.9, 1.0, 0.3),
        rod_at(1.3, 1.4, 0.25, "small"),
        ed.OrientedTarget(np.add(ORIGIN, [0.6, 3.2, -0.2]), scrap, size=0.02),
    ]
    items = {MARKUP: rod(*RODS["medium"]), "small": rod(*RODS["small"])}
    library = ed.processing.Library.build(unit, items)
    track = lines(2, 4, 0.5)
    return case(unit, track, targets, library=library, scale=1e-3, position_error=0)


@cache
def one_line():
    """One pass of one coil."""
    y = np.arange(0, 8, 0.1)
    track = np.c_[0 * y, y] + ORIGIN[:2], 0.0, None
    with warnings.catch_warnings():
        # One line may fit a deep giant as well.
        warnings.simplefilter("ignore", ed.ValidityWarning)
        return case(instrument("em61"), track, [rod_at(0.1, 4, 0.3)], position_error=0)


@cache
def cued():
    """One sounding, with a count of targets that is given."""
    track = ORIGIN[None, :2], 30.0, None
    targets = [rod_at(0.15, 0.1, 0.3), rod_at(-0.2, -0.15, 0.2, "small")]
    return case(cart(), track, targets, n_targets=2)


@cache
def spectral(**options):
    """A ball under one pair of coils, in ppm at three frequencies."""
    unit = instrument("gem3", frequencies=[300, 3e3, 2e4])
    ball = ed.Sphere(np.add(ORIGIN, [0.75, 0.9, -0.4]), 0.04, 5e6, 100)
    library = ed.processing.Library.build(unit, {"ball": ball})
    return case(unit, lines(1.6, 1.8, 0.2), [ball], library=library, **options)


def large(n_entries=2000, area_per_entry=10.0):
    """Return copies of one real fit, with 122 gates and a full map, all over a noisy site.

    The site's table has one column, since only one goes into a report.
    """
    unit = instrument("temtads_2x2")
    library = ed.processing.Library.starter(unit)
    track = lines(2.4, 2.4, 0.4, 0.125)
    fitted = case(
        unit, track, [rod_at(1.2, 1.2, 0.3)], library=library, position_error=0
    )
    (first,) = fitted.dig_list.entries
    rng = np.random.default_rng(0)
    side = np.sqrt(n_entries * area_per_entry)
    entries = []
    for k, place in enumerate(ORIGIN + rng.uniform(0, [side, side, 0], (n_entries, 3))):
        factors = np.outer(np.geomspace(1, rng.lognormal(), len(unit.times)), [1, 1, 1])
        estimate = dataclasses.replace(
            first.estimate,
            location=place - [0, 0, rng.uniform(0.1, 1)],
            polarizabilities=first.estimate.polarizabilities
            * factors
            * rng.lognormal(),
        )
        outcome = dataclasses.replace(
            first.outcome,
            pick=place[:2],
            estimates=[estimate],
            snr=6 + 100 * rng.lognormal(),
        )
        entries.append(
            dataclasses.replace(
                first,
                outcome=outcome,
                estimate=estimate,
                probability=0.99**k,
                id="",
            )
        )
    positions, _, line = lines(side, side, 0.5)
    distances, _ = KDTree([each.place for each in entries]).query(positions)
    values = rng.normal(100 / (1 + (distances / 0.4) ** 2) ** 3)[:, None]
    return dataclasses.replace(
        fitted.dig_list,
        entries=entries,
        table=ed.io.SurveyTable(
            positions, fitted.noise * values, line=line, crs="EPSG:32611"
        ),
        noise=np.array([fitted.noise]),
        stop_dig=n_entries // 4,
    )
