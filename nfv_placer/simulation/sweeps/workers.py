"""Where stints run: in this process, in local ones, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from threading import Thread
from typing import Any, NamedTuple

from nfv_placer.model.errors import InputError, PlacerError

CONNECT_SECONDS = 10


class WorkerError(PlacerError):
    """A process or the cluster failed. What was finished is kept."""


class Workers(NamedTuple):
    executor: Executor
    # The number of runs to have in hand.
    width: Callable[[], int]


def workers(jobs: int, scheduler: str | None) -> AbstractContextManager[Workers]:
    if scheduler is not None:
        return _cluster(scheduler)
    return _processes(jobs) if jobs > 1 else nullcontext(Workers(_Here(), lambda: 1))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Here(Executor):
    def submit(self, work: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(work(*args, **keywords))
        return future


@contextmanager
def _processes(jobs: int) -> Iterator[Workers]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield Workers(pool, lambda: jobs)
    finally:
        # A stint in hand may be deep in a long solve, and nobody is waiting for it.
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, however that comes about."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    """Dask gives a lost worker's stint to another, which gets the same result."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'nfv-placer[dask]'") from None
    try:
        connect: Any = Client
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"'{address}' is not a scheduler's address: {error}") from None
    except OSError:
        raise WorkerError(f"no Dask scheduler answers at {address}") from None

    def width() -> int:
        return 2 * max(1, sum(client.nthreads().values()))

    with client:
        if not client.nthreads():
            logging.getLogger(__name__).warning("the scheduler has no workers yet; waiting for one")
        yield Workers(client.get_executor(pure=False), width)
