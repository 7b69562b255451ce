"""The worker processes that parse, plan and book, and the pool that shares them among requests.

They are processes because solvers hold the GIL, and only a process can be killed in mid-solve.
"""

import asyncio
import gc
import logging
import multiprocessing
import os
import pickle
import signal
import socket
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from multiprocessing.process import BaseProcess
from threading import Thread
from time import monotonic
from typing import Any

from nfv_placer.deployment import DeploymentContext
from nfv_placer.descriptors import parse_service
from nfv_placer.ledger.store import Ledger
from nfv_placer.planner import place
from nfv_placer.server import logs
from nfv_placer.server.auth import OPERATOR
from nfv_placer.server.responses import HttpResponse, ProblemError, to_problem
from nfv_placer.server.settings import ServerSettings

log = logging.getLogger(__name__)

# A module-level function whose arguments are the tenant's context and any picklable values.
Operation = Callable[..., HttpResponse]

LONG_SECONDS = 0.5
LONG_SOLVES_PER_WORKER = 4
MAX_WAIT_SECONDS = 30
SPARE_IDLE_SECONDS = 60
_LENGTH_BYTES = 8


def run_operation(
    context: DeploymentContext, operation: Operation, arguments: Sequence[Any]
) -> HttpResponse:
    """Run an operation, and turn any error into a response."""
    try:
        return operation(context, *arguments)
    except Exception as error:
        return to_problem(error).to_response()


class WorkerProcess:
    """The server's handle on one worker. They exchange length-prefixed pickles over a socket."""

    def __init__(
        self, process: BaseProcess, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._process, self._reader, self._writer = process, reader, writer
        self.last_used = monotonic()

    @classmethod
    async def start(cls, setup: bytes) -> "WorkerProcess":
        """Start a worker. `setup` is the ledger's location and the infrastructure, pickled."""
        server_end, worker_end = socket.socketpair()
        context = multiprocessing.get_context("forkserver")
        process = context.Process(target=_worker_main, args=(worker_end, setup))
        with worker_end:
            await asyncio.to_thread(process.start)
        return cls(process, *await asyncio.open_connection(sock=server_end, limit=2**20))

    @property
    def is_alive(self) -> bool:
        """Whether its connection is open."""
        return not (self._writer.is_closing() or self._reader.at_eof())

    async def call(
        self, tenant: str, operation: Operation, arguments: Sequence[Any], seconds: float | None
    ) -> HttpResponse:
        """Run an operation in the worker. Kill the worker if it takes more than `seconds`."""
        try:
            async with asyncio.timeout(seconds):
                self._writer.write(_frame((logs.request_id.get(), tenant, operation, arguments)))
                length = int.from_bytes(await self._reader.readexactly(_LENGTH_BYTES))
                response: HttpResponse = pickle.loads(await self._reader.readexactly(length))
        except BaseException as error:
            self.stop()
            if not isinstance(error, OSError | EOFError):
                raise
            is_late = isinstance(error, TimeoutError)
            failure = "exceeded its time limit" if is_late else "lost its worker"
            log.error("%s %s", operation.__name__, failure)
            raise ProblemError("work_interrupted", f"the request {failure}") from None
        self.last_used = monotonic()
        return response

    def stop(self) -> None:
        """Kill the process."""
        if self.is_alive and self._process.pid:
            # Process.kill does nothing once a signal to the whole group has ended the forkserver.
            with suppress(ProcessLookupError):
                os.kill(self._process.pid, signal.SIGKILL)
        self._writer.close()


def _frame(content: object) -> bytes:
    data = pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
    return len(data).to_bytes(_LENGTH_BYTES) + data


def _worker_main(connection: socket.socket, setup: bytes) -> None:
    # The server decides when work stops, even if a signal goes to its whole group.
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, signal.SIG_IGN)
    Thread(target=_exit_with_server, daemon=True).start()
    logs.log_as_json()
    location, infrastructure = pickle.loads(setup)
    # Garbage collection would touch, and so copy, the memory pages shared with other workers.
    gc.freeze()
    context = None
    with suppress(ConnectionError), connection, connection.makefile("rb") as incoming:
        while length := int.from_bytes(incoming.read(_LENGTH_BYTES)):
            request_id, tenant, operation, arguments = pickle.loads(incoming.read(length))
            logs.request_id.set(request_id)
            try:
                if context is None:
                    context = DeploymentContext(Ledger(location), infrastructure, report=log.info)
                response = operation(replace(context, tenant=tenant), *arguments)
            except Exception as error:
                response = to_problem(error).to_response()
            connection.sendall(_frame(response))


def _exit_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)


class ServerWorkerPool:
    """Runs `settings.workers` requests at a time, each in a slot. The others queue for a slot.

    A solve that turns out to be long releases its slot and keeps its process, so that short
    requests do not wait for it.
    """

    def __init__(self, settings: ServerSettings) -> None:
        self._settings = settings
        self._setup = pickle.dumps((settings.ledger, settings.infrastructure))
        self._slots = asyncio.Semaphore(settings.workers)
        self._idle: list[WorkerProcess] = []
        self.busy: set[WorkerProcess] = set()
        self.waiting = 0
        self.long_solves = 0
        self._mean_seconds = 0.0

    async def start(self) -> None:
        """Start and warm up all the workers, concurrently."""
        async with AsyncExitStack() as stack:
            workers = [self._worker() for _ in range(self._settings.workers)]
            await asyncio.gather(*map(stack.enter_async_context, workers))

    def stop(self) -> None:
        """Kill all workers."""
        for worker in (*self._idle, *self.busy):
            worker.stop()

    def stop_spare_workers(self) -> None:
        """Stop workers beyond the configured number that have been idle for a while."""
        while len(self._idle) > self._settings.workers:
            if monotonic() - self._idle[0].last_used < SPARE_IDLE_SECONDS:
                return
            self._idle.pop(0).stop()

    async def run(
        self, tenant: str, operation: Operation, arguments: Sequence[Any], seconds: float
    ) -> HttpResponse:
        """Wait for a slot, and run the operation with a time limit."""
        async with self._slot() as begin, self._worker() as worker:
            begin()
            return await worker.call(tenant, operation, arguments, seconds)

    async def run_in_background(
        self, tenant: str, operation: Operation, arguments: Sequence[Any]
    ) -> HttpResponse:
        """Run with no slot and no time limit. The caller limits how many run at once."""
        async with self._worker() as worker:
            return await worker.call(tenant, operation, arguments, None)

    @asynccontextmanager
    async def _worker(self) -> AsyncIterator[WorkerProcess]:
        while self._idle and not self._idle[-1].is_alive:
            self._idle.pop().stop()
        is_new = not self._idle
        worker = await WorkerProcess.start(self._setup) if is_new else self._idle.pop()
        self.busy.add(worker)
        try:
            if is_new:
                await worker.call(OPERATOR, _warm_up, (), None)
            yield worker
        finally:
            self.busy.discard(worker)
        self._idle.append(worker)

    @asynccontextmanager
    async def _slot(self) -> AsyncIterator[Callable[[], None]]:
        """Hold a slot. Call the yielded function when work starts; long work releases the slot."""
        await self._acquire_slot()
        loop, is_long, begun = asyncio.get_running_loop(), False, None
        timer: asyncio.TimerHandle | None = None

        def begin() -> None:
            nonlocal begun, timer
            # On an overloaded machine everything is slow, and more processes would not help.
            threshold = min(max(LONG_SECONDS, 5 * self._mean_seconds), 4 * LONG_SECONDS)
            begun, timer = monotonic(), loop.call_later(threshold, release_slot)

        def release_slot() -> None:
            nonlocal is_long, timer
            if is_long := self.long_solves < LONG_SOLVES_PER_WORKER * self._settings.workers:
                self.long_solves += 1
                self._slots.release()
            else:
                timer = loop.call_later(LONG_SECONDS, release_slot)

        try:
            yield begin
        finally:
            if timer is not None:
                timer.cancel()
            if begun is not None:
                took = min(monotonic() - begun, LONG_SECONDS)
                self._mean_seconds += (took - self._mean_seconds) / 8
            if is_long:
                self.long_solves -= 1
            else:
                self._slots.release()

    async def _acquire_slot(self) -> None:
        if self._slots.locked() and self.waiting >= self._settings.queue:
            detail = f"every worker is busy, and {self.waiting} requests wait"
            raise ProblemError("queue_full", detail)
        self.waiting += 1
        try:
            async with asyncio.timeout(MAX_WAIT_SECONDS):
                await self._slots.acquire()
        except TimeoutError:
            detail = f"no worker became free within {MAX_WAIT_SECONDS} s"
            raise ProblemError("queue_full", detail) from None
        finally:
            self.waiting -= 1


def _warm_up(context: DeploymentContext) -> HttpResponse:
    """Fill the caches, so that a worker's first request is not mistaken for a long solve."""
    node = {"type": "nfv_placer.nodes.VNF", "properties": {"cpu": 0}}
    topology = {"node_templates": {"vnf": node}}
    service = parse_service(
        {"tosca_definitions_version": "tosca_simple_yaml_1_2", "topology_template": topology}
    )
    usage = context.ledger.usage()
    place([service], context.infrastructure, usage=usage, strategy="fast", explain=False)
    return HttpResponse(204)
