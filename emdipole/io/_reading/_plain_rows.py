"""Read at once those lines of a block of text that are plainly rows of numbers.

This refuses nothing. A line of which there is any doubt is left to the caller, who
reads it by the rules, so that the result is the same with this shortcut and without.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from emdipole._checks import Floats, Indices
from emdipole.io._reading._row_kernels import NEWLINE, SPACE, UNUSED, WIDEST_TEXT, scan


class PlainRows(NamedTuple):
    """The rows that were read, and the lines that were left."""

    rows: Indices  # among the block's lines
    n_cells: Indices
    numbers: Floats
    texts: list[NDArray[np.bytes_]]  # without their quotes
    left: list[tuple[int, str]]


def _texts(
    data: NDArray[np.uint8], starts: Indices, ends: Indices
) -> NDArray[np.bytes_]:
    lengths = ends - starts
    width = int(lengths.max(initial=1))
    texts = sliding_window_view(data, width).view(f"S{width}")[:, 0][starts]
    if (lengths < width).any():
        masks = np.tri(width + 1, width, -1, np.uint8).take(lengths, axis=0)
        texts.view(np.uint8)[:] *= masks.ravel()
    return texts


class Shortcut:
    """Takes some columns as numbers and others as text, each at most once.

    Lines that start with one of the `special` words, in any letter case, are left.
    """

    def __init__(
        self,
        delimiter: str,
        n_columns: int,
        numbers: Sequence[int],
        texts: Sequence[int],
        special: Sequence[str],
    ) -> None:
        self._delimiter = delimiter
        self._n_numbers, self._n_texts = len(numbers), len(texts)
        self._n_least = max([*numbers, *texts]) + 1
        self._slots = np.full(n_columns, UNUSED, np.int64)
        self._slots[list(numbers)] = np.arange(len(numbers))
        self._slots[list(texts)] = -2 - np.arange(len(texts))
        words = [bytes(byte | 0x20 for byte in word.encode()) for word in special]
        self._words = np.array(words, "S16").view(np.uint8).reshape(-1, 16)
        self._is_initial = np.isin(np.arange(256), self._words[:, 0])

    def read(self, block: str, decimal: str | None) -> PlainRows:
        """Return the plain rows of whole lines; without a decimal mark, only whole numbers."""
        raw = (block + " " * WIDEST_TEXT).encode("utf-8", "surrogateescape")
        data = np.frombuffer(raw, np.uint8)
        n_lines = int(np.count_nonzero(data == NEWLINE))
        line_ends, n_cells = np.empty((2, n_lines), np.int64)
        # A plain line has a byte for each cell, however many blank lines there are.
        n_most = min(n_lines, len(raw) // self._n_least + 1)
        numbers = np.empty((n_most, self._n_numbers))
        spans = np.empty((self._n_texts, 2, n_most), np.int64)
        scan(
            data,
            ord(self._delimiter),
            -1 if decimal in (None, self._delimiter) else ord(decimal or ""),
            self._slots,
            self._n_least,
            self._words,
            self._is_initial,
            line_ends,
            n_cells,
            numbers,
            spans,
        )
        rows = np.flatnonzero(n_cells > 0)
        starts = np.r_[0, line_ends]
        return PlainRows(
            rows,
            n_cells.take(rows),
            numbers[: len(rows)],
            [_texts(data, *span[:, : len(rows)]) for span in spans],
            [
                (i, raw[starts[i] : starts[i + 1]].decode(errors="surrogateescape"))
                for i in np.flatnonzero(n_cells == 0).tolist()
            ],
        )


def plain_numbers(cells: NDArray[np.bytes_]) -> Floats:
    """Return the number in each cell, with NaN where it is not plainly one."""
    signs = (
        cells.astype(f"S{cells.itemsize + 1}").view(np.uint8).reshape(len(cells), -1)
    )
    np.maximum(signs, SPACE, out=signs)
    signs[:, -1] = NEWLINE
    block = signs.tobytes().decode("ascii", "replace")
    plain = Shortcut(";", 1, [0], [], ["#"]).read(block, ".")
    numbers = np.full(len(cells), np.nan)
    numbers[plain.rows] = plain.numbers[:, 0]
    return numbers
