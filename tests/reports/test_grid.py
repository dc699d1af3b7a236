"""The grid of a survey, and its GeoTIFF as GDAL reads it."""

import dataclasses

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose
from pyproj import CRS, Transformer

import emdipole as ed
from emdipole.io._table import channel_names
from emdipole.processing import DigList, _gridding
from emdipole.processing._gridding import grid_of
from emdipole.reports import write_dig_list
from tests.io.test_coordinates import ORIGIN_FEET, US_FOOT
from tests.reports import surveys

EM61 = ed.Instrument.load("em61")
CORNER = np.array([400000.0, 5000000.0])
TMERC = "+proj=tmerc +lon_0=15 +x_0=400000 +datum=WGS84"


def plane(xy):
    return 20 + xy @ [3, -2]


def sloping(corner=CORNER, without=(), settings=None, instrument=EM61, **frame):
    """Return a list whose second gate stands out most, and is a plane over 6 m by 4 m."""
    track = ed.instruments.parallel_lines((0, 6), (0, 4), 0.5, 0.13)
    xy = track.positions[:, :2]
    values = np.outer(plane(xy), [3, 1, 0.1, 0.1])
    values[np.isin(xy[:, 0], without)] = np.nan
    table = ed.io.SurveyTable(corner + xy, values, line=track.line, **frame)
    noise = np.array([10.0, 1, 1, 1])
    settings = {"scale": None} if settings is None else settings
    return DigList([], table, instrument, None, noise, 0, xy[:0], settings=settings)


def sampled(grid, places):
    east, north = np.transpose(places)
    rows, columns = (grid.north - north) / grid.cell, (east - grid.west) / grid.cell
    return grid.values[rows.astype(int), columns.astype(int)]


@pytest.mark.parametrize(
    ("crs", "units", "corner", "metres"),
    [
        ("EPSG:32633", "m", CORNER, 1),
        ("EPSG:3045", "m", CORNER, 1),  # which lists north first
        ("EPSG:2227+6360", "us_ft", US_FOOT * np.array(ORIGIN_FEET), US_FOOT),
        (TMERC, "m", CORNER, 1),
        (f"{TMERC} +units=ft", "ft", CORNER, 0.3048),
        (None, "m", CORNER, 1),
        (None, "ft", CORNER, 1),
    ],
)
def test_gdal_finds_each_value_at_its_place(tmp_path, crs, units, corner, metres):
    listed = sloping(corner, settings={"scale": -1e-3}, crs=crs, units=units)
    write_dig_list(tmp_path, listed)
    with rasterio.open(tmp_path / "grid.tif") as file:
        values = file.read(1, masked=True)
        rows, columns = np.indices(values.shape).reshape(2, -1)
        xy = np.transpose(rasterio.transform.xy(file.transform, rows, columns))
        assert (file.units, file.descriptions) == (("V",), ("gate 2 at 0.366 ms",))
        system = file.crs and CRS(file.crs.to_wkt())
    offsets = metres * xy - corner
    is_inside = ((offsets > 0.1) & (offsets < [5.9, 3.8])).all(axis=1)
    assert is_inside.sum() > 2000
    found = values.filled(np.inf).ravel()[is_inside]
    assert_allclose(found, -1e-3 * plane(offsets[is_inside]), rtol=1e-5)
    assert values.mask[0, 0]
    if crs is None:
        assert system is None
    else:
        ours, true = (
            Transformer.from_crs(each, 4326, always_xy=True).transform(*xy[0])
            for each in (system, crs)
        )
        assert_allclose(ours, true, rtol=0, atol=1e-9)


@pytest.mark.filterwarnings("ignore:A metre of")
def test_a_system_that_only_the_newer_wkt_can_hold(tmp_path):
    crs = "+proj=eqearth +datum=WGS84"
    write_dig_list(tmp_path, sloping(crs=crs))
    with rasterio.open(tmp_path / "grid.tif") as file:
        assert CRS(file.crs.to_wkt()).equals(crs)


def test_ground_without_readings_stays_blank():
    grid = grid_of(sloping(without=(2, 2.5, 3, 3.5, 4)))
    values = sampled(grid, CORNER + np.c_[[1.25, 1.85, 2.5, 3, 4.75], [2.05] * 5])
    assert np.isnan(values).tolist() == [False, False, True, True, False]
    # Beside the gap, nothing is drawn from its other side.
    assert values[1] == pytest.approx(plane(np.array([1.5, 2.05])), abs=0.15)


def test_blocks_leave_no_seams(monkeypatch):
    whole = grid_of(sloping()).values
    monkeypatch.setattr(_gridding, "_BLOCK", 25)
    pieced = grid_of(sloping()).values
    assert (np.isnan(pieced) == np.isnan(whole)).all()
    # Beyond the ends of the lines, two readings are equally near.
    assert_allclose(pieced[7:-7], whole[7:-7], rtol=1e-5)


def test_a_far_stray_sounding_makes_the_cells_coarser(monkeypatch):
    monkeypatch.setattr(_gridding, "_MOST_CELLS", 10_000)
    listed = sloping(heading=0)
    positions = listed.table.positions.copy()
    positions[0, :2] += 400
    table = dataclasses.replace(listed.table, positions=positions)
    grid = grid_of(dataclasses.replace(listed, table=table))
    assert (grid.cell, grid.values.size <= 10_000) == (5, True)
    assert np.isfinite(sampled(grid, positions[:, :2])).all()


def test_a_table_without_any_reading_gives_a_blank_grid(tmp_path):
    write_dig_list(tmp_path, sloping(without=np.arange(13) / 2))
    with rasterio.open(tmp_path / "grid.tif") as file:
        assert file.read(1, masked=True).mask.all()


def test_no_unit_is_claimed_without_the_settings():
    assert grid_of(sloping(settings={})).unit == "unit of the table"


def test_an_array_s_readings_lie_under_its_receivers_whichever_way_they_are_wired():
    case = surveys.array()
    listed = case.dig_list
    grid = grid_of(listed)
    row, column = np.unravel_index(np.nanargmax(grid.values), grid.values.shape)
    place = grid.west + (column + 0.5) * grid.cell, grid.north - (row + 0.5) * grid.cell
    assert np.linalg.norm(place - case.targets[0].location[:2]) < 0.15
    # The strongest reading is at a cell's corner, 7 cm from any cell's middle.
    assert 0.8 < np.nanmax(grid.values) / case.own.sum(axis=0).max() < 1

    unit = listed.instrument
    gains = [[-1.0 if name == "Rx2z" else 1.0] * 4 for name in unit.receivers]
    signs = [-1.0 if "Rx2z" in name else 1.0 for name in channel_names(unit)]
    turned = dataclasses.replace(
        listed,
        instrument=dataclasses.replace(
            unit, calibration=ed.instruments.Calibration("V", gains)
        ),
        table=dataclasses.replace(listed.table, values=listed.table.values * signs),
    )
    assert_allclose(grid_of(turned).values, grid.values)


def test_a_spectrum_is_mapped_in_quadrature():
    assert grid_of(surveys.spectral().dig_list).channel == "quadrature part at 3000 Hz"
