"""Running SimPEG without its printing, and without warnings about trial models."""

import gc
import io
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout

from scipy.sparse import SparseEfficiencyWarning
from simpeg.utils import get_logger

from emdipole._checks import ValidityWarning
from emdipole.simulation._simulation import TargetSimulation


@contextmanager
def quietly(simulations: Sequence[TargetSimulation]) -> Iterator[None]:
    """Keep simulations from warning, and from thinking that they have."""
    warned = [each._warned.copy() for each in simulations]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ValidityWarning)
            yield
    finally:
        for simulation, subjects in zip(simulations, warned, strict=True):
            simulation._warned = subjects


@contextmanager
def printing_to(log: io.StringIO) -> Iterator[None]:
    """Collect what SimPEG prints, and spare it the old objects when it collects garbage.

    It does so at every model, which takes fifty times as long as a small simulation.
    """

    def keeps(record: logging.LogRecord) -> bool:
        print(record.getMessage(), file=log)
        return record.levelno > logging.INFO

    get_logger().addFilter(keeps)
    is_ours = not gc.get_freeze_count()
    if is_ours:
        gc.freeze()
    try:
        with redirect_stdout(log), warnings.catch_warnings():
            # Of SimPEG's own call of its default solver, which no user can mend
            warnings.filterwarnings("ignore", "Unused keyword argument")
            warnings.simplefilter("ignore", SparseEfficiencyWarning)
            yield
    finally:
        get_logger().removeFilter(keeps)
        if is_ours:
            gc.unfreeze()
