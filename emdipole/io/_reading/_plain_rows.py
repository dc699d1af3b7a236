"""Read at once those lines of a block of text that are plainly rows of numbers.

This refuses nothing. A line of which there is any doubt is left to the caller, who
reads it by the rules, so that the result is the same with this shortcut and without.
"""

import csv
import io
import re
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from emdipole._checks import Floats, Indices
from emdipole.io._cells import LEAST_DUMMY, MISSING

WIDEST_TEXT = 64  # bytes
_NEWLINE, _QUOTE, _TAB, _SPACE = b'\n"\t '
_MISSING = sorted(
    {"NaN", *(f(w) for w in MISSING for f in (str, str.upper, str.title))}
)
Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]


class Plan(NamedTuple):
    """What to take from each row."""

    delimiter: str
    numbers: Sequence[int]  # the columns
    texts: Sequence[int]
    n_cells: range  # how many a row may have
    special: re.Pattern[bytes]  # the first 8 bytes of lines that may be no rows


class PlainRows(NamedTuple):
    """The rows that were read, and the lines that were left."""

    rows: Indices  # among the block's lines
    n_cells: Indices
    numbers: Floats
    texts: list[NDArray[np.bytes_]]  # as they stand in the file
    left: list[tuple[int, str]]
    n_lines: int


class _Cells(NamedTuple):
    """Where the lines and cells of a block lie."""

    line_starts: Indices
    line_ends: Indices
    first: Indices  # each line's first cell
    counts: Indices
    ends: Indices
    starts: Indices | None  # None where each follows the end of the one before

    def bounds(self, cells: Indices) -> tuple[Indices, Indices]:
        """Return the first byte of some cells, and the one after their last."""
        if self.starts is not None:
            return self.starts[cells], self.ends[cells]
        return np.where(cells, self.ends[cells - 1] + 1, 0), self.ends[cells]


def _find_cells(data: Bytes, delimiter: str) -> _Cells:
    is_end = data == _NEWLINE
    if delimiter == " ":
        line_ends = np.flatnonzero(is_end)
        edges = np.flatnonzero(np.diff(data <= _SPACE, prepend=True))
        starts, ends = edges[::2], edges[1::2]
        after = np.searchsorted(ends, line_ends, "right")
    else:
        is_end |= data == ord(delimiter)
        starts, ends = None, np.flatnonzero(is_end)
        after = np.flatnonzero(data.take(ends) == _NEWLINE) + 1
        line_ends = ends[after - 1]
    first = np.r_[0, after[:-1]]
    line_starts = np.r_[0, line_ends[:-1] + 1]
    return _Cells(line_starts, line_ends, first, after - first, ends, starts)


def _misleading(
    raw: bytes, data: Bytes, cells: _Cells, delimiter: str
) -> Indices | None:
    """Return bytes that make a line's cells uncertain; None if they may span lines."""
    if delimiter == " ":
        # Python knows more kinds of blank than pandas does.
        is_odd = (data.view(np.int8) < _SPACE) & (data != _NEWLINE) & (data != _TAB)
        return np.flatnonzero(is_odd)
    if b'"' not in raw:
        return np.zeros(0, np.int64)
    quotes = np.flatnonzero(data == _QUOTE)
    if (np.searchsorted(quotes, cells.line_ends) % 2).any():
        return None
    opening, closing = quotes[::2], quotes[1::2]
    return opening[cells.ends[np.searchsorted(cells.ends, opening)] < closing]


def _windows(padded: Bytes, starts: Indices, width: int) -> NDArray[np.bytes_]:
    """Return the bytes from each start on."""
    return sliding_window_view(padded, width).view(f"S{width}")[:, 0][starts]


def _is_special(padded: Bytes, cells: _Cells, pattern: re.Pattern[bytes]) -> Flags:
    starts = cells.line_starts.copy()
    indented = np.arange(len(starts))
    while len(indented):
        byte = padded[starts[indented]]
        indented = indented[(byte == _SPACE) | (byte == _TAB) | (byte == _QUOTE)]
        starts[indented] += 1
    byte = padded[starts]
    worded = np.flatnonzero((byte < ord("0")) & (byte != ord("-")) | (byte > ord("9")))
    codes, words = pd.factorize(_windows(padded, starts[worded], 8).view(np.uint64))
    matches = [bool(pattern.match(word)) for word in words.view("S8").tolist()]
    is_special = np.zeros(len(starts), bool)
    is_special[worded] = np.array(matches, bool)[codes]
    return is_special


def _texts(padded: Bytes, starts: Indices, ends: Indices) -> NDArray[np.bytes_]:
    lengths = ends - starts
    width = max(int(lengths.max()), 1)
    texts = _windows(padded, starts, width)
    if lengths.min() < width:
        texts.view(np.uint8).reshape(-1, width)[
            np.arange(width) >= lengths[:, None]
        ] = 0
    return texts


@cache
def _exactly(decimal: str) -> dict[str, Any]:
    """Return the options with which pandas gives the float nearest to each number."""
    probes = np.sqrt(np.arange(2, 200)) * 10.0 ** np.arange(-99, 99)
    text = "\n".join(map(repr, probes.tolist())).replace(".", decimal)
    read = pd.read_csv(io.StringIO(text), header=None, sep=";", decimal=decimal)
    # Older releases round the last digits otherwise, unless they are asked not to.
    return {} if (read[0] == probes).all() else {"float_precision": "round_trip"}


def _numbers(raw: bytes, plan: Plan, width: int, decimal: str | None) -> Floats | None:
    """Return the numbers of rows, or None if any cell is not plainly one."""
    is_blank = plan.delimiter == " "
    if decimal == plan.delimiter:
        return None
    frame = pd.read_csv(
        io.BytesIO(raw),
        sep=r"\s+" if is_blank else plan.delimiter,
        quoting=csv.QUOTE_NONE if is_blank else csv.QUOTE_MINIMAL,
        header=None,
        names=range(width),
        index_col=False,
        usecols=sorted(set(plan.numbers)),
        skipinitialspace=b" " in raw,
        skip_blank_lines=False,
        keep_default_na=False,
        na_values=_MISSING,
        decimal=decimal or ".",
        encoding_errors="replace",
        low_memory=False,
        **_exactly(decimal or "."),
    )
    # The first decimal mark of a file must be met by the caller, who keeps count.
    kinds = "if" if decimal or b"." not in raw else "i"
    if any(dtype.kind not in kinds for dtype in set(frame.dtypes)):
        return None
    order = frame.columns.get_indexer(plan.numbers)
    numbers = frame.to_numpy(float, copy=True)
    if (np.diff(order) != 1).any():
        numbers = numbers[:, order]
    if (is_huge := (numbers >= LEAST_DUMMY) | (numbers <= -LEAST_DUMMY)).any():
        if np.isinf(numbers).any():
            return None
        numbers[is_huge] = np.nan
    return numbers


def _only(raw: bytes, cells: _Cells, is_plain: Flags) -> bytes:
    if is_plain.all():
        return raw
    edges = np.flatnonzero(np.diff(is_plain, prepend=False, append=False))
    starts, ends = cells.line_starts[edges[::2]], cells.line_ends[edges[1::2] - 1] + 1
    return b"".join(raw[a:b] for a, b in zip(starts, ends, strict=True))


def read_plain_rows(block: str, plan: Plan, decimal: str | None) -> PlainRows | None:
    """Return the plain rows of whole lines, or None if all are left to the caller."""
    raw = block.encode("utf-8", "surrogateescape")
    padded = np.frombuffer(raw + bytes(WIDEST_TEXT), np.uint8)
    data = padded[: len(raw)]
    cells = _find_cells(data, plan.delimiter)
    misleading = _misleading(raw, data, cells, plan.delimiter)
    if misleading is None or b"\0" in raw:
        return None

    # A delimiter at the end of a row adds no cell that counts.
    has_spare = data[cells.line_ends - 1] == ord(plan.delimiter)
    most = plan.n_cells[-1] + (has_spare & (plan.delimiter != " "))
    is_plain = (cells.counts >= plan.n_cells[0]) & (cells.counts <= most)
    is_plain &= ~_is_special(padded, cells, plan.special)
    is_plain[np.searchsorted(cells.line_ends, misleading)] = False
    rows = np.flatnonzero(is_plain)
    bounds = [cells.bounds(cells.first[rows] + column) for column in plan.texts]
    if not len(rows) or any((b - a).max() > WIDEST_TEXT for a, b in bounds):
        return None
    counts = cells.counts[rows]
    numbers = _numbers(_only(raw, cells, is_plain), plan, counts.max(), decimal)
    if numbers is None or len(numbers) != len(rows):
        return None
    texts = [_texts(padded, *each) for each in bounds]

    # Only the caller can tell a blank row from one whose values are all missing.
    lacking = np.flatnonzero(np.isnan(numbers[:, 0]))
    if len(empty := lacking[np.isnan(numbers[lacking]).all(axis=1)]):
        is_plain[rows[empty]] = False
        rows, counts, numbers, *texts = (
            np.delete(each, empty, axis=0) for each in (rows, counts, numbers, *texts)
        )
    left = [
        (
            i,
            raw[cells.line_starts[i] : cells.line_ends[i] + 1].decode(
                errors="surrogateescape"
            ),
        )
        for i in np.flatnonzero(~is_plain).tolist()
    ]
    return PlainRows(rows, counts, numbers, texts, left, len(is_plain))
