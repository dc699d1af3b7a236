"""The most that an instrument file may ask for, checked before anything is built.

Each limit is at least ten times what any real instrument needs. Without them a few
lines of a file can ask for more memory or time than any machine has.
"""

from typing import Any

import numpy as np

from emdipole import _checks as checks

MOST_CHANNELS = 10_000
MOST_COILS = 2_000
MOST_VERTICES = 10_000
MOST_TURNS = 1_000_000
MOST_FILTERS = 100
MOST_WAVEFORM_POINTS = 100_000
MOST_VALUES_PER_SOUNDING = 2_000_000
MOST_ROD_RATIO = 1_000_000


def _length(value: Any) -> int:
    return len(value) if isinstance(value, list | np.ndarray) else 1


def _n_points(value: Any) -> int:
    is_nested = isinstance(value, list) and any(isinstance(v, list) for v in value)
    return len(value) if is_nested else 1


def _coils_and_vertices(entries: Any) -> tuple[float, float]:
    """Count what coil tables stand for. What is malformed is left to their reader."""
    n_coils = n_vertices = 0.0
    for table in entries if isinstance(entries, list) else ():
        if isinstance(table, dict):
            copies = _n_points(table.get("locations"))
            copies *= 3 if table.get("orientation") == "xyz" else 1
            coils, vertices = _coils_and_vertices(table.get("coils"))
            n_coils += copies * max(coils, 1)
            if "vertices" in table:
                vertices = _length(table["vertices"])
            n_vertices += copies * vertices
    return n_coils, n_vertices


def check_coils(content: dict[str, Any]) -> None:
    """Refuse too many coils or corners, counting every copy within sets."""
    roles = [
        _coils_and_vertices(content[role]) for role in ("transmitters", "receivers")
    ]
    n_coils, n_vertices = np.sum(roles, axis=0)
    checks.at_most("the number of coils", n_coils, MOST_COILS)
    checks.at_most("the number of vertices", n_vertices, MOST_VERTICES)


def check_rod(sizes: dict[str, Any]) -> None:
    """Refuse proportions whose solution would need too many elements."""
    radius = checks.scalar("radius", sizes["radius"], above=0)
    for key in "length", "winding_length", "winding_radius":
        size = checks.scalar(key, sizes.get(key, radius), above=0)
        ratio = max(size, radius) / min(size, radius)
        checks.at_most(f"the ratio of {key} and radius", ratio, MOST_ROD_RATIO)


def check_recording(arguments: dict[str, Any]) -> None:
    """Refuse too many channels, filters or values, given the arguments of `Instrument`."""
    n_pairs = len(arguments["transmitters"]) * len(arguments["receivers"])
    for key, n_parts in ("times", 1), ("frequencies", 2):
        n_channels = _length(arguments.get(key))
        checks.at_most(f"the number of {key}", n_channels, MOST_CHANNELS)
        checks.at_most(
            "the number of values in a sounding",
            n_pairs * n_parts * n_channels,
            MOST_VALUES_PER_SOUNDING,
        )
    n_filters = _length(arguments.get("lowpass"))
    checks.at_most("the number of lowpass filters", n_filters, MOST_FILTERS)
