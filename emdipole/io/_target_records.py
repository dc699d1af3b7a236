"""Targets as plain keys and values, for scenario files and tables of results."""

from typing import Any

import numpy as np

from emdipole import _checks as checks
from emdipole import _toml as toml
from emdipole._overrides import refuse_overrides
from emdipole.targets import (
    Axis,
    OrientedTarget,
    PasionOldenburg,
    Relaxations,
    Sphere,
    Target,
    TensorTarget,
)

TARGET_KEYS = {
    "sphere": (
        ["location", "radius", "sigma"],
        ["mu_r", "inner_radius", "channelling"],
    ),
    "oriented": (["location", "axes"], ["azimuth", "dip", "roll", "size"]),
    "tensor": (["location", "tensors"], ["imaginary", "size"]),
}
_AXIS_KEYS = {
    "relaxations": (["amplitudes", "time_constants"], ["static"]),
    "pasion_oldenburg": (["k", "alpha", "beta", "gamma"], []),
}
_CLASSES: dict[str, Any] = {
    "sphere": Sphere,
    "oriented": OrientedTarget,
    "tensor": TensorTarget,
    "relaxations": Relaxations,
    "pasion_oldenburg": PasionOldenburg,
}


def target_from(record: Any) -> Target:
    """Return the target that a record describes."""
    kind, values = toml.variant(record, "kind", TARGET_KEYS)
    if kind == "oriented":
        with toml.located("axes"):
            axes = [
                toml.variant(each, "kind", _AXIS_KEYS)
                for each in toml.tables("axes", values["axes"])
            ]
            values["axes"] = [_CLASSES[name](**keys) for name, keys in axes]
    if "imaginary" in values:
        values["tensors"] = toml.complex_from(
            checks.reals("tensors", values["tensors"]),
            checks.reals("imaginary", values.pop("imaginary")),
        )
    return _CLASSES[kind](**values)


def record_of(item: Target | Axis) -> dict[str, Any]:
    """Return the record of a target or an axis."""
    kind = next((k for k, each in _CLASSES.items() if isinstance(item, each)), None)
    if kind is None:
        names = ", ".join(each.__name__ for each in _CLASSES.values())
        raise TypeError(f"A file can hold only {names}; got a {type(item).__name__}.")
    refuse_overrides("What is written", item, None, "A file holds only its numbers.")
    required, optional = {**TARGET_KEYS, **_AXIS_KEYS}[kind]
    record = {key: getattr(item, key, None) for key in (*required, *optional)}
    if isinstance(item, OrientedTarget):
        record["axes"] = [record_of(axis) for axis in item.axes]
    if isinstance(item, TensorTarget) and np.iscomplexobj(item.tensors):
        record |= {"tensors": item.tensors.real, "imaginary": item.tensors.imag}
    plain = {
        k: v.tolist() if isinstance(v, np.ndarray) else v
        for k, v in record.items()
        if v is not None
    }
    return {"kind": kind, **plain}
