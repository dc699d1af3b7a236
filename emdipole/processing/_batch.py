"""Fit many anomalies: in this process, on all local cores, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import loky

from emdipole import __version__
from emdipole import _checks as checks
from emdipole.processing._anomalies import Anomaly
from emdipole.processing._fit import check_count
from emdipole.processing._journal import Journal, key_of
from emdipole.processing._outcome import Outcome, failure, outcome_of

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"),
    "1",
)
# Starting processes takes longer than this many fits do.
_FITS_BEFORE_WORKERS = 8
_TRIES = 3


def _for_workers() -> tuple[Callable[[], str], Callable[..., Outcome | str]]:
    """Return a function for a worker's version, and a fit that asks for it first.

    Nested functions travel whole, so they also run where emdipole is another or absent.
    """
    wanted = __version__

    def version() -> str:
        try:
            import emdipole
        except ImportError:
            return "none"
        return emdipole.__version__

    def outcome_or_version(anomaly: Anomaly, n_targets: int | str) -> Outcome | str:
        found = version()
        return outcome_of(anomaly, n_targets) if found == wanted else found

    return version, outcome_or_version


def _another_version(worker: str, version: str) -> ValueError:
    return ValueError(
        f"Every worker must have this version of emdipole, {__version__}; got {version} "
        f"on {worker}. Install the same version there, and start the worker again."
    )


class _Pool:
    """Runs fits, and starts its own processes again if one of them dies."""

    def __init__(self, workers: int | None, client: Any, stack: ExitStack) -> None:
        self._client, self._stack, self._executor = client, stack, None
        self._workers = (
            loky.cpu_count() if workers is None else checks.count("workers", workers)
        )
        self._in_process = _FITS_BEFORE_WORKERS if workers is None else 0
        version, self._fit = _for_workers()
        if client is not None:
            if workers is not None:
                raise ValueError(
                    f"workers must be left out with a client; got {workers}."
                )
            if not hasattr(client, "get_executor"):
                raise TypeError(
                    f"client must be a dask.distributed.Client; got {checks.brief(client)}."
                )
            # Another version may not even unpack an anomaly, so it is asked first.
            for address, found in client.run(version).items():
                if found != __version__:
                    raise _another_version(f"the worker at {address}", found)
            self._executor = client.get_executor(pure=False)
            stack.callback(self._executor.shutdown, wait=False)

    @property
    def capacity(self) -> int:
        """How many fits to keep under way."""
        return (
            2 * max(sum(self._client.nthreads().values()), 1)
            if self._client
            else 2 * self._workers
        )

    def submit(self, anomaly: Anomaly, n_targets: int | str) -> Future[Outcome | str]:
        """Start a fit."""
        if self._client is None and (self._workers == 1 or self._in_process):
            self._in_process -= 1
            future: Future[Outcome | str] = Future()
            future.set_result(outcome_of(anomaly, n_targets))
            return future
        if self._executor is not None:
            try:
                return self._executor.submit(self._fit, anomaly, n_targets)
            except BrokenExecutor:
                if self._client:
                    raise
        self._executor = executor = loky.ProcessPoolExecutor(
            self._workers, env=_ONE_THREAD
        )
        self._stack.callback(executor.shutdown, kill_workers=True)
        return executor.submit(self._fit, anomaly, n_targets)


def _run(
    anomalies: Iterable[Anomaly],
    n_targets: int | str,
    pool: _Pool,
    journal: Journal | None,
) -> Iterator[Outcome]:
    running: dict[Future[Outcome | str], tuple[int, Anomaly, str, int]] = {}
    finished: dict[int, Outcome] = {}

    def collect(timeout: float | None) -> None:
        for future in wait(running, timeout, FIRST_COMPLETED).done:
            number, anomaly, key, tries = running.pop(future)
            error = "It was cancelled." if future.cancelled() else future.exception()
            if isinstance(error, BrokenExecutor) and tries < _TRIES:
                running[pool.submit(anomaly, n_targets)] = (
                    number,
                    anomaly,
                    key,
                    tries + 1,
                )
                continue
            outcome = (
                failure(anomaly, f"Its worker was lost: {error}")
                if error
                else future.result()
            )
            if isinstance(outcome, str):
                raise _another_version("a worker that started during the run", outcome)
            finished[number] = outcome
            if journal:
                journal.add(key, outcome)

    capacity, following = pool.capacity, 0
    for number, anomaly in enumerate(anomalies):
        if not isinstance(anomaly, Anomaly):
            raise TypeError(
                f"anomalies must each be an Anomaly; got {checks.brief(anomaly)}."
            )
        key = key_of(anomaly, n_targets) if journal else ""
        if stored := journal and journal.get(key):
            finished[number] = stored
        else:
            running[pool.submit(anomaly, n_targets)] = number, anomaly, key, 1
        collect(0)
        while len(running) >= capacity:
            collect(None)
        while following in finished:
            yield finished.pop(following)
            following += 1
    while running or finished:
        if following in finished:
            yield finished.pop(following)
            following += 1
        else:
            collect(None)


def fit_anomalies(
    anomalies: Iterable[Anomaly],
    *,
    n_targets: int | str = "auto",
    workers: int | None = None,
    client: Any = None,
    journal: str | os.PathLike[str] | None = None,
) -> Iterator[Outcome]:
    """Fit anomalies side by side, and yield their outcomes in order.

    Only a few anomalies are held at a time. One that fails gives an outcome with its
    reason, and the rest go on.

    Parameters
    ----------
    anomalies : iterable of Anomaly
        As from `cut_anomalies`.
    n_targets : "auto", 1, 2 or 3
        Under each anomaly, as for `fit`.
    workers : int, optional
        The number of processes; by default one for each core. With 1 all runs here.
    client : dask.distributed.Client, optional
        A cluster to run on instead. A worker with another version of emdipole is an error.
    journal : str or path, optional
        A file to which each fit is appended when it ends. An anomaly that is found
        there, with the same data and settings, is not fitted again.

    Yields
    ------
    Outcome
    """
    check_count(n_targets)
    with ExitStack() as stack:
        pool = _Pool(workers, client, stack)
        yield from _run(
            anomalies,
            n_targets,
            pool,
            None if journal is None else Journal(Path(journal)),
        )
