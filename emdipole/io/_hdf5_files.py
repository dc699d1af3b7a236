"""Open HDF5 files, with messages that name what is missing."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from emdipole._checks import Floats
from emdipole._memory import require_memory


def is_hdf5(path: Path) -> bool:
    """Tell by its content whether a file is HDF5."""
    path.open("rb").close()  # h5py answers False for a file that cannot be opened
    return bool(h5py.is_hdf5(path))


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """Yield a file to read."""
    try:
        with h5py.File(path, "r") as file:
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise ValueError(
            f"it cannot be read as HDF5, and may be damaged: {error}"
        ) from error


def member(group: h5py.Group, name: str, kind: type) -> Any:
    """Return a group or a dataset."""
    if not isinstance(found := group.get(name), kind):
        raise ValueError(f"it has no {kind.__name__.lower()} {_path(group, name)}.")
    return found


def _path(group: h5py.Group, name: str) -> str:
    return f"{group.name}/{name}".lstrip("/")


def content_at(group: h5py.Group, name: str) -> Any:
    """Return an attribute or a whole dataset as a flat array; writers use either."""
    if name in group.attrs:
        return np.ravel(group.attrs[name])
    dataset = member(group, name, h5py.Dataset)
    require_memory(f"Reading {_path(group, name)}", 8.0 * (dataset.size or 0), "")
    return np.ravel(dataset[()])


def numbers_at(group: h5py.Group, name: str) -> Floats:
    """Return the numbers of an attribute or a dataset, shape (n,)."""
    content = content_at(group, name)
    if content.dtype.kind not in "iuf":
        raise ValueError(
            f"{_path(group, name)} must hold numbers; got {content.dtype}."
        )
    return content.astype(float)
