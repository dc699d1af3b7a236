"""Run a kernel that releases the GIL on several threads.

Numba's own thread pools are not used: GNU OpenMP kills a process that was forked
after it ran, as the workers of SimPEG's multiprocessing are, and the work queue
aborts when two Python threads enter it. Threads that end with the call do neither.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import pairwise
from threading import Lock

from numba import config
from threadpoolctl import ThreadpoolController


class _SerialBlas:
    """Holds BLAS to one thread while anyone is inside.

    After each product its idle threads spin for a while, on the cores that ours need.
    """

    def __init__(self) -> None:
        self._lock, self._n_inside = Lock(), 0

    @cached_property
    def _controller(self) -> ThreadpoolController:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_inside:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._n_inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_inside -= 1
            if not self._n_inside:
                self._limit.restore_original_limits()


SERIAL_BLAS = _SerialBlas()


def in_slices(work: Callable[[slice], None], n_items: int, least: int = 20_000) -> None:
    """Call `work` on slices that cover `n_items`, on up to NUMBA_NUM_THREADS.

    A thread gets at `least` so many items; by default, fewer take less than starting it.
    """
    n_threads = min(config.NUMBA_NUM_THREADS, n_items // least)
    if n_threads < 2:
        work(slice(0, n_items))
        return
    edges = [n_items * i // n_threads for i in range(n_threads + 1)]
    with ThreadPoolExecutor(n_threads) as pool:
        list(pool.map(work, (slice(*pair) for pair in pairwise(edges))))
