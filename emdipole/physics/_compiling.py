"""Compile kernels with Numba, and keep them on disk where that is possible."""

from collections.abc import Callable
from typing import Any

from numba import njit


def cached_kernel(**options: Any) -> Callable[[Any], Any]:
    """Return a decorator like `njit`, for a kernel that releases the GIL."""

    def decorate(function: Any) -> Any:
        try:
            return njit(function, nogil=True, cache=True, **options)
        except RuntimeError:
            # Numba has found no folder that it can write.
            return njit(function, nogil=True, **options)

    return decorate
