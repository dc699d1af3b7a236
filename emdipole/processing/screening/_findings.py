"""What the steps of screening share: checks of a table, changes to it, and notices."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emdipole import _checks as checks
from emdipole._checks import Floats
from emdipole._options import option
from emdipole.io import Notice, SurveyTable

Flags = NDArray[np.bool_]
_MOST_LINES = 6


def check_table(table: SurveyTable) -> None:
    """Refuse anything but a table with data."""
    if not isinstance(table, SurveyTable):
        raise TypeError(f"table must be a SurveyTable; got {checks.brief(table)}.")
    if not table.channels:
        raise ValueError(
            "table must have data; got no column with a name like Ch1. Choose them "
            f"with {option('columns')}."
        )


def noted(
    table: SurveyTable, kind: str, rows: Any, message: str, count: int | None = None
) -> SurveyTable:
    """Return the table with a notice about some rows, if there are any.

    The count, by default that of the rows, takes the place of `#` in the message, and
    gives each `(s)` or `(es)` its form.
    """
    numbers = table.row_numbers[rows]
    if not len(numbers):
        return table
    count = len(numbers) if count is None else int(count)
    for ending in "s", "es":
        message = message.replace(f"({ending})", ending * (count != 1))
    text = message.replace("#", str(count), 1)
    if names := [name for name in dict.fromkeys(table.line[rows]) if name]:
        more = len(names) - _MOST_LINES
        listed = ", ".join(names[:_MOST_LINES]) + f" and {more} more" * (more > 0)
        text += f" Line{'s' * (len(names) > 1)} {listed}."
    return table._noting(Notice(kind, text, count, numbers))


def without(table: SurveyTable, dropped: Flags) -> SurveyTable:
    """Return the table less some rows; refuse to leave none."""
    if dropped.all():
        found = " ".join(f"{each.kind}: {each.message}" for each in table.notices)
        raise ValueError(f"Screening leaves no row of the table. {found}")
    return table.select(~dropped) if dropped.any() else table


def with_poses(
    table: SurveyTable, change: Callable[[Floats, float | None], Floats]
) -> SurveyTable:
    """Return the table with each coordinate and angle changed; angles come with their period."""
    angles: dict[str, Any] = {
        name: change(values, 360)
        for name in ("heading", "pitch", "roll")
        if (values := getattr(table, name)) is not None
    }
    positions = np.column_stack([change(values, None) for values in table.positions.T])
    return replace(table, positions=positions, **angles)


def is_sentinel(values: Any) -> Flags:
    """Tell which numbers are of those that programs write for "none"."""
    sizes = np.abs(values)
    whole = np.floor(sizes)
    with np.errstate(divide="ignore"):
        decade = 10 ** np.round(np.log10(sizes))
    is_nines = (whole >= 99) & (whole + 1 == decade)
    is_nines &= np.isin(np.round(sizes - whole, 6), [0, 0.25, 0.9, 0.99, 0.999, 0.9999])
    is_power = (sizes >= 1e4) & np.isclose(sizes, decade, rtol=1e-7)
    is_limit = np.isin(sizes, [2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31])
    return is_nines | is_power | is_limit
