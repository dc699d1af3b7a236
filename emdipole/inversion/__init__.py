"""Inversion for the parameters of targets, from SimPEG's pieces."""

from emdipole.inversion._invert import invert
from emdipole.inversion._optimizer import LevenbergMarquardt
from emdipole.inversion._result import Result
from emdipole.inversion._uncertainty import Interval
from emdipole.inversion._weights import UpdateDataWeights

__all__ = ["Interval", "LevenbergMarquardt", "Result", "UpdateDataWeights", "invert"]
