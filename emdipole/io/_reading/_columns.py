"""Which column is which."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from emdipole import _checks as checks
from emdipole._options import argument, option
from emdipole.io._channels import array_of, data_columns, gate_number, is_data
from emdipole.io._names import plain

_USUAL = {
    "x": "x|east|easting|eastings|xutm|utmx|utme|xcoord|xcoordinate",
    "y": "y|north|northing|northings|yutm|utmy|utmn|ycoord|ycoordinate",
    "z": "z|elev|elevation",
    "longitude": "(gps|wgs84)?(lon|long|lng|longitude)(dd|wgs84)?",
    "latitude": "(gps|wgs84)?(lat|latitude)(dd|wgs84)?",
    "line": "line|lineno|linenumber|linename|lineid|track|profile",
    "heading": "heading|yaw",
    "pitch": "pitch",
    "roll": "roll",
    "time": "(gps|utc|local|date)?time(stamp|utc|gps|local)?|(gps)?utc",
    "fix": "(gps|gnss|gga)?(fix|fixqual|fixquality|qual|quality|qualityindicator)"
    "|(gps|gnss)(stat|status|q|correction)",
    "transmitter": "(tx|transmitter)(num|number|no|id|index|name)?",
    "receiver": "(rx|receiver)(num|number|no|id|index|name)?",
    "component": "rxcnum|(rx|receiver)?(comp|component|axis)",
    "sounding": "measnum|(sounding|measurement|station|shot)(num|number|no|id)?"
    "|fid|fiducial",
}
ROLES = tuple(_USUAL)
GRID, DEGREES = ("x", "y"), ("longitude", "latitude")
PAIRS = "transmitter", "receiver", "component", "sounding"
_ANY_ROLE = re.compile("|".join(f"(?P<{r}>{names})" for r, names in _USUAL.items()))


def usual_role(name: str) -> str | None:
    """Return the role that a column has by its name alone."""
    found = _ANY_ROLE.fullmatch(plain(name))
    return found.lastgroup if found else None


class Columns(NamedTuple):
    """The positions in a header of the columns that are used."""

    numbers: dict[str, int]  # by role; their cells must be numbers, or missing
    data: list[int]
    line: int | None
    # By role, every candidate. A table is read without them if they make no sense.
    extras: dict[str, list[int]]


class Recognizer:
    """Finds columns by their usual names, or by those that the user gives."""

    def __init__(self, override: Mapping[str, Any] | None) -> None:
        name = argument("columns")
        if override is not None and not isinstance(override, Mapping):
            raise TypeError(
                f"{name} must map roles to names; got {checks.brief(override)}."
            )
        self.override = dict(override or {})
        for role, given in self.override.items():
            checks.choice(f"each role in {name}", role, (*ROLES, "data"))
            if role == "data":
                self.override[role] = checks.instances(
                    f"the data in {name}", given, str, "names"
                )
            elif not isinstance(given, str | None):
                raise TypeError(
                    f"the {role} in {name} must be a column's name; got {given!r}."
                )
        if all(any(map(self._is_left_out, pair)) for pair in (GRID, DEGREES)):
            raise ValueError(
                f"{name} must keep x and y, or longitude and latitude; got neither."
            )
        self._taken = {
            given.strip().casefold()
            for role, names in self.override.items()
            for given in (names if role == "data" else [names])
            if given
        }

    def _is_left_out(self, role: str) -> bool:
        return role in self.override and not self.override[role]

    def is_named(self, role: str) -> bool:
        """Tell whether the user has chosen a role's column."""
        return bool(self.override.get(role))

    @property
    def wanted(self) -> str:
        """What a header must hold, for a message."""
        x = self.override.get("x") or "X or Easting"
        y = self.override.get("y") or "Y or Northing"
        longitude, latitude = (self.override.get(r) or r.title() for r in DEGREES)
        return (
            f"the columns {x} and {y}, or {longitude} and {latitude}; choose others with "
            f"{option('columns', {'x': 'NAME', 'y': 'NAME'})}"
        )

    def _matches(self, header: Sequence[str]) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {role: [] for role in ROLES}
        for i, name in enumerate(header):
            role = usual_role(name)
            if (
                role
                and role not in self.override
                and name.casefold() not in self._taken
            ):
                found[role].append(i)
        return found | {
            role: _named(self.override[role], header)
            for role in ROLES
            if self.is_named(role)
        }

    def _position_roles(self, found: Mapping[str, list[int]]) -> tuple[str, str] | None:
        chosen = [pair for pair in (GRID, DEGREES) if any(map(self.is_named, pair))]
        for pair in chosen or (GRID, DEGREES):
            if all(found[role] for role in pair):
                return pair
        return None

    def coordinates(self, cells: Sequence[str]) -> tuple[int, int] | None:
        """Return where a row names the two coordinates; None if it is no header."""
        found = self._matches(cells)
        pair = self._position_roles(found)
        return (found[pair[0]][0], found[pair[1]][0]) if pair else None

    def n_known(self, cells: Sequence[str]) -> int:
        """Return how many cells of a row are names that mean something."""
        return sum(
            bool(usual_role(name) or is_data(name) or name.casefold() in self._taken)
            for name in cells
        )

    def data(self, header: Sequence[str]) -> list[int]:
        """Return the columns of the data."""
        if "data" in self.override:
            return [i for name in self.override["data"] for i in _datum(name, header)]
        data = [
            i for i in data_columns(header) if header[i].casefold() not in self._taken
        ]
        seen: dict[object, list[int]] = {}
        for i in data:
            key = gate_number(header[i]) or header[i].lower()
            seen.setdefault(key, []).append(i)
        for found in seen.values():
            _only(found, header[found[0]], header)
        if all(gate_number(header[i]) for i in data):
            data.sort(key=lambda i: gate_number(header[i]) or 0)
        return data

    def columns(self, header: Sequence[str]) -> Columns:
        """Return the columns of a header."""
        found = self._matches(header)
        if (pair := self._position_roles(found)) is None:
            raise ValueError(
                f"it lacks {self.wanted}. Its columns are {checks.brief(list(header))}."
            )
        single = *pair, "z", "heading", "pitch", "roll", "line"
        chosen = {
            role: _only(found[role], self.override.get(role, role), header)
            for role in ROLES
            if self.is_named(role) or (role in single and found[role])
        }
        extras = ["time", "fix"]
        if pair == GRID and all(len(found[role]) == 1 for role in DEGREES):
            extras += DEGREES
        data = self.data(header)
        has_coils = found["receiver"] and (found["transmitter"] or found["component"])
        if has_coils or any(map(self.is_named, PAIRS)):
            extras += PAIRS
        for role in DEGREES:
            if self.is_named(role) and role not in (*pair, *extras):
                raise ValueError(
                    f"{argument('columns')} must name both longitude and latitude; got "
                    f"only the {role}."
                )
        return Columns(
            {role: chosen[role] for role in single[:-1] if role in chosen},
            data,
            chosen.get("line"),
            {role: found[role] for role in extras if found[role]},
        )


def _named(name: str, header: Sequence[str]) -> list[int]:
    return [
        i for i, each in enumerate(header) if each.casefold() == name.strip().casefold()
    ]


def _datum(name: str, header: Sequence[str]) -> list[int]:
    """Return the column of a name, or those of an array: EM for EM[0], EM[1] and so on."""
    if not (found := _named(name, header)):
        array = name.strip().lower()
        if elements := [i for i, each in enumerate(header) if array_of(each) == array]:
            return sorted(elements, key=lambda i: gate_number(header[i]) or 0)
    return [_only(found, name, header)]


def _only(found: list[int], what: str, header: Sequence[str]) -> int:
    if not found:
        raise ValueError(
            f"it has no column {what!r}; its columns are {checks.brief(list(header))}."
        )
    if len(found) > 1:
        raise ValueError(
            f"it has more than one column for {what}: {', '.join(header[i] for i in found)}. "
            f"Choose one with {option('columns')}, or rename the others."
        )
    return found[0]
