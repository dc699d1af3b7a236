"""Tables as CSV files that are safe to open in a spreadsheet."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from emdipole._files import as_cell, replacing


def rounded(value: Any) -> Any:
    """Keep four decimals, or four digits of a small number."""
    if not isinstance(value, float):
        return value
    return round(float(value), 4) if abs(value) >= 0.1 else float(f"{value:.4g}")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return as_cell(value) if isinstance(value, str) else value


def write_csv(path: Path, names: Sequence[str], records: list[dict[str, Any]]) -> None:
    """Write a row for each record, with an empty cell for None."""
    with (
        replacing(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names)
        for record in records:
            writer.writerow([_cell(record[name]) for name in names])
