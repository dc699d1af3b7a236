"""When an entry is given a name, and an id."""

from dataclasses import replace

import numpy as np
import pytest

import emdipole as ed
from emdipole.processing import Library, match, rank
from emdipole.processing._ids import with_ids
from tests.processing.field_sites import RODS, rod_axes
from tests.processing.screening.em61_records import UNIT, record
from tests.processing.screening.logs import table_of
from tests.processing.test_probability import modelled, sure
from tests.processing.test_ranking import entry

SIZE, TAU, SHARE = RODS["small"][:3]


def known(name, clutter=(0.2, 0.3)):
    """Return a calibrated preset, and a library of a rod and of clutter of some size and decay."""
    own = ed.instruments.Calibration("mV", 1 / UNIT, noise=0.5)
    instrument = replace(ed.Instrument.load(name), calibration=own)
    scrap = modelled(rod_axes(clutter[0] * SIZE, clutter[1] * TAU, SHARE))
    library = Library.build(instrument, {"rod": modelled(rod_axes(SIZE, TAU, SHARE))})
    return instrument, library + Library.build(
        instrument, {"scrap": scrap}, of_interest=False
    )


def named(instrument, library, *entries):
    ranked = {id(e.estimate): e for e in rank(entries, library, instrument=instrument)}
    return [ranked[id(each.estimate)] for each in entries]


def test_a_name_comes_with_its_own_match():
    instrument, library = known("temtads_2x2")
    (found,) = named(instrument, library, sure(1.1 * library.items[1].curves))
    with_rod, with_scrap = match(found.estimate, library)
    assert (found.like, found.like_match, found.match) == (
        "scrap",
        with_scrap,
        with_rod,
    )
    assert with_rod < 0.5 < with_scrap


def test_an_uncalibrated_preset_names_nothing():
    instrument, library = known("temtads_2x2")
    rod = sure(library.items[0].curves)
    assert named(instrument, library, rod)[0].like == "rod"
    (found,) = named(replace(instrument, calibration=None), library, rod)
    assert (found.like, found.like_match) == ("", None)


def test_a_vague_fit_has_no_name():
    instrument, library = known("temtads_2x2")
    curves = library.items[0].curves
    (found,) = named(instrument, library, entry(curves, curves))
    assert (found.match, found.like) == (1, "")


def test_one_pair_of_coils_names_no_clutter():
    instrument, library = known("em61")
    assert named(instrument, library, sure(library.items[1].curves))[0].like == ""
    instrument, library = known("em61", clutter=(0.7, 1))
    assert named(instrument, library, sure(library.items[1].curves))[0].like == "rod"


def test_what_is_probably_of_interest_is_not_named_as_clutter():
    instrument, library = known("temtads_2x2", clutter=(0.93, 1))
    (found,) = named(instrument, library, sure(library.items[1].curves))
    assert (found.probability > 0.5, found.like) == (True, "rod")


def test_an_uncertain_gain_keeps_an_item_of_another_size_in_the_running():
    instrument, library = known("temtads_2x2")
    rough = replace(instrument.calibration, gain_errors=0.3 / UNIT)
    larger = sure(1.8 * library.items[0].curves)
    exact, uncertain = (
        named(replace(instrument, calibration=each), library, larger)[0].probability
        for each in (instrument.calibration, rough)
    )
    assert exact < 0.05
    assert uncertain > 0.5


def test_an_uncalibrated_preset_says_so_and_leaves_nothing_undug():
    instrument, library = known("temtads_2x2")
    survey = instrument.survey([[0, 0]])
    scrap = ed.OrientedTarget(
        (0, 0, -0.2), modelled(rod_axes(0.2 * SIZE, 0.3 * TAU, SHARE))
    )
    clean = ed.time_domain.Simulation(survey, scrap).dpred()
    table = ed.io.SurveyTable.from_survey(
        survey, np.random.default_rng(0).normal(clean, 0.5)
    )
    options = {"library": library, "window": 0, "workers": 1}
    found = ed.processing.make_dig_list(table, instrument, **options)
    assert ([each.like for each in found.entries], found.stop_dig) == (["scrap"], 0)
    assert set(found.noise) == {0.5}
    preset = ed.Instrument.load("temtads_2x2")
    found = ed.processing.make_dig_list(table, preset, scale=UNIT, noise=0.5, **options)
    assert ([each.like for each in found.entries], found.stop_dig) == ([""], 1)
    assert "uncalibrated" in [each.kind for each in found.notices]


def test_multiples_of_the_volt_are_converted_once_calibrated():
    instrument, _ = known("em61")
    table = replace(table_of(record()), channels=[f"Ch{k} (µV)" for k in range(1, 5)])
    data = table.data(instrument, noise_floor=1)
    assert data.dobs == pytest.approx(1e-3 * table.values.ravel())
    with pytest.raises(ValueError, match="scale must be given"):
        table.data(ed.Instrument.load("em61"), noise_floor=1)


def test_ids_are_distinct_and_do_not_depend_on_the_order():
    first = entry(np.ones((4, 3)), np.ones((4, 3)))
    entries = [
        replace(first, estimate=replace(first.estimate, location=np.array(place)))
        for place in (
            [287590.18, 2476411.48, -0.3],
            [287590.2, 2476411.5, -0.1],
            [-1, 2, 0],
        )
    ]
    ids = [each.id for each in with_ids(entries)]
    assert ids == ["E75902N64115-2", "E75902N64115", "E99990N00020"]
    assert [each.id for each in with_ids(entries[::-1])] == ids[::-1]
