"""A synthetic table as a calibrated instrument would log it."""

from dataclasses import replace

from emdipole.instruments import InstrumentSurvey
from emdipole.io._names import unit_of
from emdipole.io._table import SurveyTable


def as_logged(table: SurveyTable, survey: InstrumentSurvey) -> SurveyTable:
    """Return a survey's table with its unit in the columns' names, at the antenna's places."""
    if (calibration := survey.instrument.calibration) is None:
        return table
    unit = calibration.unit
    # Spaces and brackets in a unit would not read back from a header.
    if len(unit.split()) == 1 and unit_of(f"Ch1({unit})"):
        table = replace(table, channels=tuple(f"{n}({unit})" for n in table.channels))
    if calibration.antenna is None:
        return table
    positions = survey._arrays.poses.placed(calibration.antenna[None])[:, 0]
    if not table.positions[:, 2].any():
        positions[:, 2] = 0  # a track without elevations logs none
    return replace(table, positions=positions)
