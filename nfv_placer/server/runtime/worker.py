"""One process that reads, plans and books, and the server's end of the line to it.

Solvers hold Python's lock, and only a process can be stopped in mid-solve.
"""

import asyncio
import gc
import logging
import multiprocessing
import os
import pickle
import signal
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from multiprocessing.process import BaseProcess
from threading import Thread
from time import monotonic
from typing import Any

from nfv_placer.deployment import Context
from nfv_placer.ledger.store import Ledger
from nfv_placer.server.problems import ProblemError, Reply, problem_of
from nfv_placer.server.runtime import logs

log = logging.getLogger(__name__)

# A module-level function of the tenant's Context, and then of any values that can be pickled.
Operation = Callable[..., Reply]

_LENGTH_BYTES = 8


def perform(context: Context, operation: Operation, arguments: Sequence[Any]) -> Reply:
    try:
        return operation(context, *arguments)
    except Exception as error:
        return problem_of(error).reply()


class Worker:
    def __init__(
        self, process: BaseProcess, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._process, self._reader, self._writer = process, reader, writer
        self.last_used = monotonic()

    @classmethod
    async def start(cls, ground: bytes) -> "Worker":
        """`ground` is the ledger's location and the infrastructure, pickled."""
        ours, theirs = socket.socketpair()
        context = multiprocessing.get_context("forkserver")
        process = context.Process(target=_work, args=(theirs, ground))
        with theirs:
            await asyncio.to_thread(process.start)
        return cls(process, *await asyncio.open_connection(sock=ours, limit=2**20))

    @property
    def is_alive(self) -> bool:
        return not (self._writer.is_closing() or self._reader.at_eof())

    async def ask(
        self, tenant: str, operation: Operation, arguments: Sequence[Any], seconds: float | None
    ) -> Reply:
        """Unless it answers within that time, the worker is stopped."""
        try:
            async with asyncio.timeout(seconds):
                self._writer.write(_framed((logs.request_id.get(), tenant, operation, arguments)))
                length = int.from_bytes(await self._reader.readexactly(_LENGTH_BYTES))
                reply: Reply = pickle.loads(await self._reader.readexactly(length))
        except BaseException as error:
            self.stop()
            if not isinstance(error, OSError | EOFError):
                raise
            fate = (
                "overran its time limit" if isinstance(error, TimeoutError) else "lost its worker"
            )
            log.error("%s %s", operation.__name__, fate)
            raise ProblemError("work_interrupted", f"the request {fate}") from None
        self.last_used = monotonic()
        return reply

    def stop(self) -> None:
        if self.is_alive and self._process.pid:
            # Process.kill does nothing once a signal to the whole group has ended the forkserver.
            with suppress(ProcessLookupError):
                os.kill(self._process.pid, signal.SIGKILL)
        self._writer.close()


def _framed(content: object) -> bytes:
    data = pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
    return len(data).to_bytes(_LENGTH_BYTES) + data


def _work(line: socket.socket, ground: bytes) -> None:
    # The server decides when work stops, even if a signal goes to its whole group.
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, signal.SIG_IGN)
    Thread(target=_end_with_the_server, daemon=True).start()
    logs.log_as_json()
    location, infrastructure = pickle.loads(ground)
    # Collecting would walk, and so copy, all the pages that it shares with the other workers.
    gc.freeze()
    context = None
    with suppress(ConnectionError), line, line.makefile("rb") as incoming:
        while length := int.from_bytes(incoming.read(_LENGTH_BYTES)):
            cause, tenant, operation, arguments = pickle.loads(incoming.read(length))
            logs.request_id.set(cause)
            try:
                context = context or Context(Ledger(location), infrastructure, tell=_tell)
                reply = perform(replace(context, tenant=tenant), operation, arguments)
            except Exception as error:
                reply = problem_of(error).reply()
            line.sendall(_framed(reply))


def _tell(progress: str) -> None:
    log.info("%s", progress)


def _end_with_the_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)
