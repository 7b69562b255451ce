"""Shares the workers out. A solve that turns out to be long steps aside for the others."""

import asyncio
import pickle
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from time import monotonic
from typing import Any

from nfv_placer.deployment import Context
from nfv_placer.descriptors import parse_service
from nfv_placer.planner import place
from nfv_placer.server.problems import ProblemError, Reply
from nfv_placer.server.runtime.access import OPERATOR
from nfv_placer.server.runtime.settings import Settings
from nfv_placer.server.runtime.worker import Operation, Worker

LONG_SECONDS = 0.5
LONG_SOLVES_PER_WORKER = 4
LONGEST_WAIT_SECONDS = 30
SPARE_IDLE_SECONDS = 60


class Pool:
    """`settings.workers` requests have a turn at a time, and the others queue for one."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._ground = pickle.dumps((settings.ledger, settings.infrastructure))
        self._turns = asyncio.Semaphore(settings.workers)
        self._idle: list[Worker] = []
        self.busy: set[Worker] = set()
        self.waiting = 0
        self.long = 0
        self._usual_seconds = 0.0

    async def start(self) -> None:
        async with AsyncExitStack() as all_at_once:
            starts = (
                all_at_once.enter_async_context(self._worker())
                for _ in range(self._settings.workers)
            )
            await asyncio.gather(*starts)

    def stop(self) -> None:
        for worker in (*self._idle, *self.busy):
            worker.stop()

    def retire_spares(self) -> None:
        while len(self._idle) > self._settings.workers:
            if monotonic() - self._idle[0].last_used < SPARE_IDLE_SECONDS:
                return
            self._idle.pop(0).stop()

    async def run(
        self, tenant: str, operation: Operation, arguments: Sequence[Any], seconds: float
    ) -> Reply:
        async with self._turn() as begin, self._worker() as worker:
            begin()
            return await worker.ask(tenant, operation, arguments, seconds)

    async def run_aside(self, tenant: str, operation: Operation, arguments: Sequence[Any]) -> Reply:
        """With no turn and no time limit. The caller limits how many do this."""
        async with self._worker() as worker:
            return await worker.ask(tenant, operation, arguments, None)

    @asynccontextmanager
    async def _worker(self) -> AsyncIterator[Worker]:
        while self._idle and not self._idle[-1].is_alive:
            self._idle.pop().stop()
        is_new = not self._idle
        worker = await Worker.start(self._ground) if is_new else self._idle.pop()
        self.busy.add(worker)
        try:
            if is_new:
                await worker.ask(OPERATOR, _warm_up, (), None)
            yield worker
        finally:
            self.busy.discard(worker)
        self._idle.append(worker)

    @asynccontextmanager
    async def _turn(self) -> AsyncIterator[Callable[[], None]]:
        """Yields what to call when the work begins. If that takes long, the turn is given up."""
        await self._wait_for_a_turn()
        loop, is_long, begun = asyncio.get_running_loop(), False, None
        timer: asyncio.TimerHandle | None = None

        def begin() -> None:
            nonlocal begun, timer
            # On an overloaded machine everything is slow, and more processes would not help.
            patience = min(max(LONG_SECONDS, 5 * self._usual_seconds), 4 * LONG_SECONDS)
            begun, timer = monotonic(), loop.call_later(patience, step_aside)

        def step_aside() -> None:
            nonlocal is_long, timer
            if is_long := self.long < LONG_SOLVES_PER_WORKER * self._settings.workers:
                self.long += 1
                self._turns.release()
            else:
                timer = loop.call_later(LONG_SECONDS, step_aside)

        try:
            yield begin
        finally:
            if timer is not None:
                timer.cancel()
            if begun is not None:
                took = min(monotonic() - begun, LONG_SECONDS)
                self._usual_seconds += (took - self._usual_seconds) / 8
            if is_long:
                self.long -= 1
            else:
                self._turns.release()

    async def _wait_for_a_turn(self) -> None:
        if self._turns.locked() and self.waiting >= self._settings.queue:
            raise ProblemError(
                "queue_full", f"every worker is busy, and {self.waiting} requests wait"
            )
        self.waiting += 1
        try:
            async with asyncio.timeout(LONGEST_WAIT_SECONDS):
                await self._turns.acquire()
        except TimeoutError:
            detail = f"no worker came free in {LONGEST_WAIT_SECONDS} s"
            raise ProblemError("queue_full", detail) from None
        finally:
            self.waiting -= 1


def _warm_up(context: Context) -> Reply:
    """Fill the caches that would make a worker's first request look like a long one."""
    node = {"type": "nfv_placer.nodes.VNF", "properties": {"cpu": 0}}
    topology = {"node_templates": {"vnf": node}}
    service = parse_service(
        {"tosca_definitions_version": "tosca_simple_yaml_1_2", "topology_template": topology}
    )
    place(
        [service],
        context.infrastructure,
        usage=context.ledger.usage(),
        strategy="fast",
        explain=False,
    )
    return Reply(204)
