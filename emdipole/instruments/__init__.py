"""Instruments: arrays of coils, described in TOML and moved along tracks."""

from emdipole.instruments._calibration import Calibration
from emdipole.instruments._instrument import Instrument
from emdipole.instruments._survey import InstrumentSurvey
from emdipole.instruments._tracks import Lines, parallel_lines

__all__ = ["Calibration", "Instrument", "InstrumentSurvey", "Lines", "parallel_lines"]
