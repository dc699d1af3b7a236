"""The result of all the steps."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from emdipole._checks import Floats
from emdipole.instruments import Instrument
from emdipole.io import Notice, SurveyTable
from emdipole.processing._entry import Entry
from emdipole.processing.classification._library import Library


@dataclass(frozen=True, eq=False, repr=False)
class DigList:
    """The result of `make_dig_list`.

    Attributes
    ----------
    entries : list of Entry
        In the order in which to dig.
    table : SurveyTable
        Screened, levelled, and corrected for lag.
    instrument : Instrument
        As it was modelled.
    library : Library or None
    noise : (k,) ndarray
        Of each of the table's columns.
    lag : float
        In samples.
    picks : (n, 2) ndarray
        In m.
    notices : tuple of Notice
        All that was masked, mended, assumed or warned of, from reading the table on.
    uncovered : (m, 2) ndarray
        Points on the ground over which no usable sounding is left, in m.
    antenna : (3,) ndarray
        The offset that was given or found: to the right, forward and up, in m.
    stop_dig : int
        How many entries, from the top, are to be dug. It is all of them without a library,
        if the amplitudes are uncalibrated or implausible, under fewer than six pairs of coils,
        or with `n_targets`.
    pose_errors : dict of str to float
        As they were stated or estimated, in the median over the tiles: "position" and
        "height" in m, "heading" and "tilt" in degrees, and the "length" of track in m over
        which they last. It is empty if `n_targets` was given.
    settings : dict
        The arguments of `make_dig_list` that bear on the result, with the defaults filled in.
        None stands for what was estimated, or left out.
    """

    entries: list[Entry]
    table: SurveyTable
    instrument: Instrument
    library: Library | None
    noise: Floats
    lag: float
    picks: Floats
    notices: tuple[Notice, ...] = ()
    uncovered: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    antenna: Floats = field(default_factory=lambda: np.zeros(3))
    stop_dig: int = -1
    pose_errors: dict[str, float] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.stop_dig < 0:
            object.__setattr__(self, "stop_dig", len(self.entries))

    def __repr__(self) -> str:
        n_doubtful = sum(bool(each.doubts) for each in self.entries)
        return (
            f"DigList({len(self.entries)} entries, of which {n_doubtful} cannot be "
            f"analysed and {self.stop_dig} are to be dug; {len(self.notices)} notices)"
        )
