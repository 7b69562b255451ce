"""Shares the workers out. A solve that turns out to be long steps aside for the others."""

import asyncio
import pickle
from collections.abc import Sequence
from time import monotonic
from typing import Any

from nfv_placer.deployment import Context
from nfv_placer.service.problems import ProblemError, Reply
from nfv_placer.service.server.access import OPERATOR
from nfv_placer.service.server.settings import Settings
from nfv_placer.service.server.worker import Operation, Worker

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

    async def start(self) -> None:
        count = self._settings.workers
        await asyncio.gather(*(self.run_aside(OPERATOR, _warm_up, ()) for _ in range(count)))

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
        await self._wait_for_a_turn()
        loop, is_long = asyncio.get_running_loop(), False
        timer: asyncio.TimerHandle

        def step_aside() -> None:
            nonlocal is_long, timer
            if self.long < LONG_SOLVES_PER_WORKER * self._settings.workers:
                is_long = True
                self.long += 1
                self._turns.release()
            else:
                timer = loop.call_later(LONG_SECONDS, step_aside)

        timer = loop.call_later(LONG_SECONDS, step_aside)
        try:
            return await self.run_aside(tenant, operation, arguments, seconds)
        finally:
            timer.cancel()
            if is_long:
                self.long -= 1
            else:
                self._turns.release()

    async def run_aside(
        self,
        tenant: str,
        operation: Operation,
        arguments: Sequence[Any],
        seconds: float | None = None,
    ) -> Reply:
        """Without taking a turn: the caller limits how many do this."""
        while self._idle and not self._idle[-1].is_alive:
            self._idle.pop().stop()
        worker = self._idle.pop() if self._idle else await Worker.start(self._ground)
        self.busy.add(worker)
        try:
            reply = await worker.ask(tenant, operation, arguments, seconds)
        finally:
            self.busy.discard(worker)
        self._idle.append(worker)
        return reply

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
    context.ledger.usage()
    return Reply(204)
