"""Where subsets are scored: in this thread, in threads, in processes, or on a Dask cluster."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import islice
from pickle import PicklingError
from typing import Any

import joblib
import numpy as np
from threadpoolctl import ThreadpoolController

from skmontage.execution.jobs import Engine, Job, Runner

_LOCK = threading.Lock()
_LIMITS: list[Any] = []


@contextmanager
def start_workers(engine: Engine, n_jobs: int | None, scheduler: str | None) -> Iterator[Runner]:
    """Run jobs on the Dask `scheduler`, or else wherever joblib is set to."""
    backend, _ = joblib.parallel.get_active_backend()
    client: Any = getattr(backend, "client", None)  # only Dask's backend has one
    if scheduler is not None or client is not None:
        from skmontage.execution.cluster import cluster_runner, on_a_worker

        if scheduler is None and on_a_worker():  # an outer loop already fills the cluster
            yield _serial_runner(engine)
            return
        with cluster_runner(engine, scheduler or client) as runner:
            yield runner
    elif engine.releases_gil:
        with blas_threads(1), _thread_runner(engine, usable_threads(n_jobs)) as runner:
            yield runner
    elif joblib.effective_n_jobs(n_jobs) == 1:
        yield _serial_runner(engine)
    else:
        with joblib_pool(joblib.Parallel, n_jobs, "generator_unordered", batch_size=1) as run:
            yield lambda jobs: run(joblib.delayed(run_job)(engine, job) for job in jobs)


@contextmanager
def joblib_pool(
    kind: type[joblib.Parallel], n_jobs: int | None, return_as: str, **options: Any
) -> Iterator[Callable[[Iterable[Any]], Iterator[Any]]]:
    """Runs delayed calls, and gives results before all have finished, on any backend."""
    backend, _ = joblib.parallel.get_active_backend()
    if getattr(backend, "supports_return_generator", False):
        with kind(n_jobs, return_as=return_as, **options) as parallel:
            yield parallel
        return

    def in_rounds(calls: Iterable[Any]) -> Iterator[Any]:
        waiting = iter(calls)
        size = 8 * joblib.effective_n_jobs(n_jobs)
        while batch := list(islice(waiting, size)):
            try:
                yield from parallel(batch)
            except (PicklingError, AttributeError) as error:
                if "pickle" in str(error):
                    error.add_note(
                        "This joblib backend cannot send lambdas or local functions. Define them "
                        'at the top of a module, or use the default backend, "loky".'
                    )
                raise

    with kind(n_jobs, **options) as parallel:  # "multiprocessing" returns only whole lists
        yield in_rounds


def run_job(engine: Engine, job: Job) -> tuple[Job, np.ndarray]:
    return job, engine.score(*job)


def _serial_runner(engine: Engine) -> Runner:
    return lambda jobs: (run_job(engine, job) for job in jobs)


def usable_threads(n_jobs: int | None) -> int:
    """`n_jobs`, within the share of the cores that an outer joblib loop gave this process."""
    share = os.environ.get("NUMBA_NUM_THREADS", "")
    wanted = joblib.effective_n_jobs(n_jobs)
    return min(wanted, int(share)) if share.isdigit() else wanted


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """The limit is the whole process's: of searches that overlap, the last to end lifts it."""
    with _LOCK:
        _LIMITS.append(_thread_pools().limit(limits=count, user_api="blas"))
    try:
        yield
    finally:
        with _LOCK:
            _LIMITS.pop().restore_original_limits()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes milliseconds


@contextmanager
def _thread_runner(engine: Engine, n_threads: int) -> Iterator[Runner]:
    if n_threads <= 1:
        yield _serial_runner(engine)
        return
    # Not joblib's threads: it polls every 10 ms, longer than a whole step of a fast search.
    pool = ThreadPoolExecutor(n_threads - 1)

    def run(jobs: list[Job]) -> Iterator[tuple[Job, np.ndarray]]:
        """This thread works too, from the far end: one that only waits gets in the others' way."""
        waiting = deque((job, pool.submit(run_job, engine, job)) for job in jobs)
        while waiting:
            if not waiting[0][1].done() and waiting[-1][1].cancel():
                yield run_job(engine, waiting.pop()[0])
            else:
                yield waiting.popleft()[1].result()

    try:
        yield run
    finally:
        pool.shutdown(cancel_futures=True)
