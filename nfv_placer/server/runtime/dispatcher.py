"""Takes jobs from the ledger. A job's lock ends with its server, and then another takes over."""

import asyncio
import logging
from contextlib import ExitStack, suppress

from nfv_placer.deployment import Context, recover
from nfv_placer.ledger import LedgerError
from nfv_placer.server import jobs
from nfv_placer.server.problems import ProblemError, Reply
from nfv_placer.server.runtime import logs
from nfv_placer.server.runtime.access import OPERATOR
from nfv_placer.server.runtime.pool import Pool

log = logging.getLogger(__name__)

POLL_SECONDS = 1.0
RECOVERY_SECONDS = 60.0
# Most of a deployment is spent waiting for a VIM.
JOBS_PER_WORKER = 2


class Dispatcher:
    def __init__(self, context: Context, pool: Pool, workers: int) -> None:
        self._context, self._pool, self._most = context, pool, JOBS_PER_WORKER * workers
        self.wake = asyncio.Event()
        self.running: dict[tuple[str, str], asyncio.Task[None]] = {}
        self.unfinished = 0
        self.ledger_answers = True

    async def watch(self) -> None:
        while True:
            self.wake.clear()
            try:
                await self._take_jobs()
                self.ledger_answers = True
            except LedgerError as error:
                if self.ledger_answers:
                    log.error("%s", error)
                self.ledger_answers = False
            except Exception:
                log.exception("jobs cannot be taken")
            self._pool.retire_spares()
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS):
                    await self.wake.wait()

    async def keep_recovering(self) -> None:
        """Finish or undo what a killed command left half done, which no job would repeat."""
        while True:
            with suppress(LedgerError, ProblemError):
                if await asyncio.to_thread(_is_unsettled, self._context):
                    await self._pool.run_aside(OPERATOR, _recover, ())
            await asyncio.sleep(RECOVERY_SECONDS)

    async def finish(self, seconds: float) -> None:
        """What is not done by then stays in the ledger, for the next server."""
        if tasks := list(self.running.values()):
            for late in (await asyncio.wait(tasks, timeout=seconds))[1]:
                late.cancel()
            await asyncio.wait(tasks)

    async def _take_jobs(self) -> None:
        waiting = await asyncio.to_thread(jobs.unfinished, self._context)
        self.unfinished = len(waiting)
        for job in waiting:
            if job not in self.running and len(self.running) < self._most:
                with ExitStack() as held:
                    locks = held.enter_context(self._context.ledger.locks())
                    # Jobs share 4,096 locks, since beside SQLite each lock leaves a file.
                    if await asyncio.to_thread(locks.take, "job", job[1][:3]):
                        self.running[job] = asyncio.create_task(self._run(*job, held.pop_all()))

    async def _run(self, tenant: str, identity: str, lock: ExitStack) -> None:
        logs.request_id.set(identity)
        try:
            reply = await self._pool.run_aside(tenant, jobs.run, (identity,))
            if reply.status < 400:
                log.info("job finished", extra={"fields": {"tenant": tenant}})
                self.wake.set()
        except ProblemError:
            log.warning("job interrupted", extra={"fields": {"tenant": tenant}})
        finally:
            lock.close()
            del self.running[tenant, identity]


def _is_unsettled(context: Context) -> bool:
    with context.ledger.reading() as view:
        errors = [each.error for each in view.unsettled()]
        return None in errors + [each.error for each in view.leftovers() if not each.lost]


def _recover(context: Context) -> Reply:
    recover(context, failed=False)
    return Reply(204)
