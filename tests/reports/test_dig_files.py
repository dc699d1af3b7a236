"""The files of a dig list, as GDAL reads them."""

import dataclasses
import html
import struct

import numpy as np
import pandas as pd
import pyogrio
import pytest
from numpy.testing import assert_allclose
from pyproj import CRS

import emdipole as ed
from emdipole.processing import DigList, Entry, Outcome
from emdipole.reports import _dig_files, write_dig_list
from tests.io.test_coordinates import NORTHING, ORIGIN, ORIGIN_FEET, US_FOOT

NAME = '=<b>"A" & B</b>\x01'
UTM_33 = "+proj=tmerc +lon_0=15 +k=0.9996 +x_0=400000 +datum=WGS84"


@pytest.fixture(autouse=True)
def _without_a_report(monkeypatch):
    monkeypatch.setattr(_dig_files, "write_report", lambda path, *_: path.touch())


def dig_list(place, **frame):
    """Return a list of one entry, at a place in metres."""
    pick = np.array(place, float)
    unknown = dict.fromkeys(each.name for each in dataclasses.fields(Outcome))
    outcome = Outcome(**unknown | {"pick": pick, "error": "no data"})
    table = ed.io.SurveyTable([pick], [[1]], **frame)
    entry = Entry(outcome, None, ("failed",), like=NAME)
    return DigList(
        [entry], table, ed.Instrument.load("em61"), None, np.ones(1), 0, [pick]
    )


def point_in(path, layer=None):
    """Return the system, the coordinates and the fields of a file's only point."""
    meta, _, (geometry,), fields = pyogrio.raw.read(path, layer=layer)
    names = map(str.lower, meta["fields"])
    values = {name: each[0] for name, each in zip(names, fields, strict=True)}
    return CRS(meta["crs"]), struct.unpack_from("<2d", geometry, 5), values


@pytest.mark.parametrize(
    ("frame", "crs"),
    [
        ({"crs": "EPSG:2227", "units": "us_ft"}, None),
        ({"crs": "EPSG:2227+6360", "units": "us_ft"}, 2227),
        ({"units": "us_ft"}, "EPSG:2227"),
        ({}, "EPSG:2227"),
    ],
)
def test_a_survey_in_feet(tmp_path, frame, crs):
    feet = 6069541.7, 2099733.3
    write_dig_list(tmp_path, dig_list(US_FOOT * np.array(feet), **frame), crs=crs)
    system, place, _ = point_in(tmp_path / "targets.geojson")
    assert (system.to_epsg(), place) == (2227, feet)
    row = pd.read_csv(tmp_path / "targets.csv").iloc[0]
    assert (row.x_us_ft, row.y_us_ft, row.length_unit) == (*feet, "m")
    assert_allclose([row.x, row.y], US_FOOT * np.array(feet), atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    ("crs", "place", "degrees", "within"),
    [
        ("EPSG:32633", (5e5, NORTHING), (15, 45), 1e-8),
        (UTM_33, (4e5, NORTHING), (15, 45), 1e-8),
        ("EPSG:3045", (5e5, NORTHING), (15, 45), 2e-5),  # which lists north first
        ("EPSG:2227", US_FOOT * np.array(ORIGIN_FEET), ORIGIN, 2e-5),
    ],
)
def test_every_file_has_the_same_place(tmp_path, crs, place, degrees, within):
    written = write_dig_list(tmp_path, dig_list(place, crs=crs), title=NAME)
    assert sorted(written) == sorted(tmp_path.iterdir())
    assert sorted(each.name for each in written) == sorted(_dig_files.FILES)
    row = pd.read_csv(tmp_path / "targets.csv").iloc[0]
    assert_allclose([row.longitude, row.latitude], degrees, atol=within, rtol=0)
    for name, layer in ("targets.gpx", "waypoints"), ("targets.kml", None):
        system, found, fields = point_in(tmp_path / name, layer)
        assert (system.to_epsg(), found) == (4326, (row.longitude, row.latitude))
        text = fields["desc"] if layer else html.unescape(fields["description"])
        assert (fields["name"], NAME[:-1] in text) == ("0001", True)
    assert "<b>" not in fields["description"]
    system, found, _ = point_in(tmp_path / "targets.geojson")
    assert system.equals(crs, ignore_axis_order=True)
    assert_allclose(
        found, ORIGIN_FEET if "x_us_ft" in row else place, atol=1e-3, rtol=0
    )


def test_waypoints_of_an_earlier_run_are_removed(tmp_path):
    write_dig_list(tmp_path, dig_list((5e5, 5e6), crs="EPSG:32633"))
    written = write_dig_list(tmp_path, dig_list((3.048, 0), units="ft"))
    assert (len(written), sorted(written)) == (5, sorted(tmp_path.iterdir()))
    row = pd.read_csv(tmp_path / "targets.csv").iloc[0]
    assert (row.x_ft, np.isnan(row.longitude)) == (10, True)


def test_an_empty_list(tmp_path):
    empty = dataclasses.replace(dig_list((5e5, 5e6), crs="EPSG:32633"), entries=[])
    write_dig_list(tmp_path, empty)
    assert not len(pyogrio.raw.read(tmp_path / "targets.gpx", layer="waypoints")[2])


@pytest.mark.parametrize(
    ("place", "frame", "crs", "message"),
    [
        ((5e5, 5e6), {"crs": "EPSG:32633"}, "EPSG:32632", "must be the table's"),
        ((5e5, 5e6), {}, "EPSG:4326", "must be a projected system"),
        ((5e5, 5e6), {"units": "ft"}, "EPSG:32633", "units must be 'm'"),
        (ORIGIN_FEET, {}, "EPSG:2227", "units must be 'us_ft'"),
        ((5e8, 5e6), {"crs": "EPSG:32633"}, None, "nowhere on the Earth"),
    ],
)
def test_a_contradiction_writes_nothing(tmp_path, place, frame, crs, message):
    with pytest.raises(ValueError, match=message):
        write_dig_list(tmp_path, dig_list(place, **frame), crs=crs)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("place", "crs", "message"),
    [
        ((5, 10), "EPSG:32633", "far outside"),
        ((5e5, 5e6), "+proj=utm +zone=33 +ellps=bessel", "datum is unknown"),
    ],
)
def test_doubtful_degrees_are_warned_of(tmp_path, place, crs, message):
    with pytest.warns(UserWarning, match=message):
        write_dig_list(tmp_path, dig_list(place), crs=crs)
