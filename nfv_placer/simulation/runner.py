"""Executes runs chunk by chunk: in this process, in local processes, or on a Dask cluster.

Only this process writes to the disk.
"""

import logging
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, contextmanager, nullcontext
from threading import Thread
from typing import Any

from nfv_placer.model.errors import InputError, PlacerError
from nfv_placer.simulation.checkpoints import RunRecord
from nfv_placer.simulation.online.simulator import RunChunk, advance

CONNECT_SECONDS = 10

# An executor, and a function that says how many runs to submit to it at a time.
WorkerPool = tuple[Executor, Callable[[], int]]


class WorkerError(PlacerError):
    """A worker process or the cluster failed. Finished chunks are kept."""


def run_to_completion(
    records: Iterable[RunRecord],
    jobs: int | None = None,
    scheduler: str | None = None,
    on_chunk: Callable[[RunRecord], None] = lambda _: None,
) -> None:
    """Execute every incomplete run. If this is interrupted, each record keeps its finished chunks.

    Args:
        records: The runs.
        jobs: The number of local processes. None uses one for each core.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        on_chunk: Called after each chunk is saved.

    Raises:
        WorkerError: A worker process or the cluster failed.
    """
    waiting = deque(record for record in records if not record.complete)
    opened: list[RunRecord] = []
    in_flight: dict[Future[RunChunk], RunRecord] = {}
    jobs = min(jobs or _count_cores(), len(waiting))
    try:
        with _open_pool(jobs, scheduler) as (executor, capacity):
            while waiting or in_flight:
                for _ in range(min(len(waiting), capacity() - len(in_flight))):
                    if (record := waiting.popleft()) not in opened:
                        opened.append(record)
                        record.open()
                    in_flight[executor.submit(advance, record.run, record.state)] = record
                for future in futures.wait(in_flight, return_when=futures.FIRST_COMPLETED).done:
                    record = in_flight.pop(future)
                    record.add(future.result())
                    on_chunk(record)
                    if record.complete:
                        record.close()
                        opened.remove(record)
                    else:
                        waiting.appendleft(record)
    except (futures.BrokenExecutor, futures.CancelledError, OSError) as error:
        lost = "a worker process died" if scheduler is None else "the cluster was lost"
        raise WorkerError(f"{lost}; add --resume to continue from the last checkpoint") from error
    finally:
        for record in opened:
            record.close()


def _open_pool(jobs: int, scheduler: str | None) -> AbstractContextManager[WorkerPool]:
    if scheduler is not None:
        return _dask_pool(scheduler)
    return _process_pool(jobs) if jobs > 1 else nullcontext((_InlineExecutor(), lambda: 1))


def _count_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _InlineExecutor(Executor):
    def submit(self, work: Callable[..., Any], /, *args: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(work(*args, **keywords))
        return future


@contextmanager
def _process_pool(jobs: int) -> Iterator[WorkerPool]:
    others = set(multiprocessing.active_children())
    pool = futures.ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _init_worker)
    try:
        yield pool, lambda: jobs
    finally:
        # A worker may be in a long solve whose result is no longer needed.
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()
        pool.shutdown(cancel_futures=True)


def _init_worker() -> None:
    """Ignore Ctrl-C, which the parent handles, and exit when the parent exits for any reason."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def _dask_pool(address: str) -> Iterator[WorkerPool]:
    """Dask reruns a lost worker's chunk on another worker, which gets the same result."""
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

    with client:
        if not client.nthreads():
            logging.getLogger(__name__).warning("the scheduler has no workers yet; waiting for one")
        yield client.get_executor(pure=False), lambda: 2 * max(1, sum(client.nthreads().values()))
