"""The parts of a column's name."""

import re
from functools import lru_cache

# A number in square brackets, as in EM[0], is an index and no unit.
_UNIT = re.compile(
    r"\s*(?!\[\d+\])[(\[]([^)\]]*)[)\]]$"
    r"|[_ ](m|us_?ft|ftus|ft|feet|deg|rad|[munµ]?v|ppm|(?<=time[_ ])(?:ms|s|sec))$",
    re.IGNORECASE,
)
VOLTS = {"V": 1.0, "mV": 1e-3, "µV": 1e-6, "nV": 1e-9}
_FULL_WIDTH = str.maketrans("（）［］", "()[]")


def unit_of(name: str) -> str:
    """Return the unit in a column's name, as in "X (ft)" or "X_ft"."""
    found = _UNIT.search(name.translate(_FULL_WIDTH))
    return (found[1] or found[2] or "").strip().lower() if found else ""


def spelled(unit: str) -> str:
    """Return a multiple of the volt as `VOLTS` spells it, and any other unit in lower case."""
    lower = unit.lower().replace("μ", "µ").replace("uv", "µv")
    return next((each for each in VOLTS if each.lower() == lower), lower)


@lru_cache(maxsize=1 << 15)
def stem_of(name: str) -> str:
    """Return a name without its unit, in lower case."""
    return _UNIT.sub("", name.strip().translate(_FULL_WIDTH)).lower()


@lru_cache(maxsize=1 << 15)
def plain(name: str) -> str:
    """Return a name without its unit and its separators, in lower case."""
    return re.sub(r"[\s_.-]", "", stem_of(name))
