"""Finished fits on disk, one line of JSON each, so that a run can resume."""

import hashlib
import json
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from emdipole import __version__
from emdipole import _checks as checks
from emdipole import _toml as toml
from emdipole.processing._anomalies import Anomaly
from emdipole.processing._estimates import Estimate
from emdipole.processing._outcome import Outcome
from emdipole.processing._tabulation import tabulation_of

FORMAT_VERSION = 1


def key_of(anomaly: Anomaly, n_targets: int | str) -> str:
    """Return a digest of all that the fit depends on."""
    data, digest = anomaly.data, hashlib.sha256(f"{__version__} {n_targets}".encode())
    form = tabulation_of(data.survey, "targets")
    poses = [getattr(data.survey, name, 0.0) for name in ("positions", "angles")]
    own = form.transmitters, form.receivers, form.places, form.factors, form.positive
    for array in (
        anomaly.pick,
        data.dobs,
        data.standard_deviation,
        *poses,
        *form.layout.wiring,
        *own,
    ):
        digest.update(np.asarray(array, dtype=float).tobytes())
    return digest.hexdigest()[:32]


def plain(value: Any) -> Any:
    """Return arrays and results in the types that JSON has."""
    if isinstance(value, Outcome | Estimate):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if np.iscomplexobj(value):
        return {"real": value.real, "imaginary": value.imag}
    return value.tolist()


def array_from(value: Any, name: str = "each array") -> Any:
    """Undo `plain` for an array."""
    if not isinstance(value, dict):
        return checks.numeric(name, value)
    parts = toml.keys(value, ["real", "imaginary"])
    return toml.complex_from(
        checks.numeric(name, parts["real"]), checks.numeric(name, parts["imaginary"])
    )


def _restored(record: Any, kind: Any) -> dict[str, Any]:
    """Return the arguments of an `Outcome` or an `Estimate`."""
    toml.keys(record, ["flags"], [field.name for field in fields(kind)])
    for field in fields(kind):
        if field.type is float and field.name in record:
            checks.numeric(field.name, record[field.name])
    arrays = {
        name: array_from(value, name)
        for name, value in record.items()
        if isinstance(value, list | dict) and name not in ("flags", "estimates")
    }
    return record | arrays | {"flags": tuple(record["flags"])}


def _key_in(line: bytes) -> str | None:
    try:
        record = toml.parse_json(line)
    except (json.JSONDecodeError, UnicodeError):
        return None  # torn by an interruption; that fit is made again
    toml.check_version(record.pop("format_version", None), FORMAT_VERSION)
    return toml.text("key", toml.keys(record, ["key", "outcome"])["key"])


class Journal:
    """A file that is only ever appended to. Only the places of its lines stay in memory."""

    def __init__(self, path: Path) -> None:
        self._path, self._places = path, {}
        with path.open("a+b") as file, toml.located(path):
            file.seek(0)
            place, line = 0, b"\n"
            for number, line in enumerate(file, start=1):
                if not b'{"format_version"'.startswith(line.strip()[:17]):
                    raise ValueError(
                        f"line {number} is none of a journal of fits. Choose another file."
                    )
                with toml.located(f"line {number}"):
                    if key := _key_in(line):
                        self._places[key] = place
                place += len(line)
            if not line.endswith(b"\n"):
                file.write(b"\n")

    def get(self, key: str) -> Outcome | None:
        """Return the outcome that was stored under a key."""
        if key not in self._places:
            return None
        with self._path.open("rb") as file, toml.located(self._path):
            file.seek(self._places[key])
            record = _restored(toml.parse_json(file.readline())["outcome"], Outcome)
            record["estimates"] = [
                Estimate(**_restored(each, Estimate))
                for each in toml.tables("estimates", record.get("estimates"))
            ]
            return Outcome(**record)

    def add(self, key: str, outcome: Outcome) -> None:
        """Store an outcome at once. A failure is not stored, so that it is tried again."""
        if not outcome.error:
            record = {"format_version": FORMAT_VERSION, "key": key, "outcome": outcome}
            with self._path.open("a", encoding="ascii", newline="") as file:
                file.write(json.dumps(record, default=plain) + "\n")
