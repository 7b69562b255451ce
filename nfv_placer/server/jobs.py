"""Asynchronous jobs: a queue in the ledger, and the dispatcher that runs it.

A server holds a lock for each job that it runs. If the server dies, the lock is released and
another server runs the job again.
"""

import asyncio
import json
import logging
import time
from base64 import b64decode, b64encode
from contextlib import ExitStack, suppress
from hashlib import sha256
from pkgutil import resolve_name
from secrets import token_hex
from typing import Any

from nfv_placer.deployment import DeploymentContext, KeyReusedError, recover
from nfv_placer.descriptors.serialization import pack_service
from nfv_placer.ledger import LedgerError
from nfv_placer.server import logs
from nfv_placer.server.auth import OPERATOR
from nfv_placer.server.responses import JSON, PROBLEM, HttpResponse, ProblemError, to_problem
from nfv_placer.server.uploads import PlanningRequest
from nfv_placer.server.workers import ServerWorkerPool

log = logging.getLogger(__name__)

FORMAT = "nfv-place/job/1"
RETENTION_SECONDS = 24 * 3600
MAX_ATTEMPTS = 5
POLL_SECONDS = 1.0
RECOVERY_SECONDS = 60.0
# Most of a deployment is spent waiting for a VIM.
JOBS_PER_WORKER = 2

# By stored name. Each must be safe to run again from the start after a crash.
OPERATIONS = {
    "plan": "plans:make_plan",
    "book": "services:book_services",
    "remove": "services:remove_service",
    "deploy": "jobs:deploy_services",
    "replan": "jobs:replan_services",
}
# Stored memo kinds. An unfinished job also has its request, and a small marker for quick listing.
_JOB, _REQUEST, _PENDING = "job", "job-order", "job-ticket"

Json = dict[str, Any]


def submit(
    context: DeploymentContext, operation: str, request: PlanningRequest, limit: int
) -> HttpResponse:
    """Queue a job, and answer 202. A tenant may have at most `limit` unfinished jobs."""
    tenant = context.tenant
    # Parsing now rejects a bad descriptor at once. The digest is of the services and not of the
    # body, because a form's boundary changes with each retry.
    services = list(map(pack_service, request.services(context))) if request.body else []
    digest = sha256(ascii((operation, request.options, services)).encode()).hexdigest()
    job_id = token_hex(16) if request.key is None else sha256(request.key.encode()).hexdigest()[:32]
    with context.ledger.writing() as writer:
        if (job := writer.memo(_JOB, tenant, job_id)) is None:
            if len(writer.memos(_PENDING, tenant)) >= max(limit, 1):
                raise ProblemError("queue_full", f"{limit} of your jobs are unfinished")
            now = time.time()
            job = {"operation": operation, "asked": digest, "created_at": now, "attempts": 0}
            writer.save_memo(_JOB, tenant, job_id, job)
            stored = {
                "body": b64encode(request.body).decode(),
                "media_type": request.media_type,
                "options": request.options,
                "key": request.key or job_id,
            }
            writer.save_memo(_REQUEST, tenant, job_id, stored)
            writer.save_memo(_PENDING, tenant, job_id, now)
        elif job["asked"] != digest:
            cause = f"the idempotency key '{request.key}' was used for another request"
            raise KeyReusedError(cause)
    return _accepted(job_id, job)


def unfinished(context: DeploymentContext) -> list[tuple[str, str]]:
    """The tenant and id of every unfinished job, oldest first."""
    with context.ledger.reading() as view:
        created = view.memos(_PENDING)
    return sorted(created, key=created.__getitem__)


def run(context: DeploymentContext, job_id: str) -> HttpResponse:
    """Run a job, unless it has finished. The caller holds its lock."""
    tenant = context.tenant
    with context.ledger.writing() as writer:
        if (stored := writer.memo(_REQUEST, tenant, job_id)) is None:
            return HttpResponse(204)
        job = writer.memo(_JOB, tenant, job_id)
        is_exhausted = job["attempts"] >= MAX_ATTEMPTS
        job["attempts"] += not is_exhausted
        writer.save_memo(_JOB, tenant, job_id, job)
    try:
        if is_exhausted:
            detail = f"the job was interrupted {MAX_ATTEMPTS} times, and will not be retried"
            raise ProblemError("work_interrupted", detail)
        operation = resolve_name(f"nfv_placer.server.routes.{OPERATIONS[job['operation']]}")
        body = b64decode(stored["body"])
        request = PlanningRequest(body, stored["media_type"], stored["options"], stored["key"])
        response = operation(context, request)
    except Exception as error:
        problem = to_problem(error)
        if problem.code == "ledger_unavailable":
            raise problem from None
        response = problem.to_response()
    job["finished_at"] = time.time()
    job["reply"] = {
        "status": response.status,
        "body": b64encode(response.body).decode(),
        "media_type": response.media_type,
        "headers": response.headers,
    }
    with context.ledger.writing() as writer:
        writer.save_memo(_JOB, tenant, job_id, job, RETENTION_SECONDS)
        writer.drop_memo(_REQUEST, tenant, job_id)
        writer.drop_memo(_PENDING, tenant, job_id)
    return HttpResponse(204)


def describe(context: DeploymentContext, job_id: str) -> HttpResponse:
    """A job's state and, once it has finished, its result."""
    return HttpResponse.json(_to_dict(job_id, _find(context, job_id)))


def result(context: DeploymentContext, job_id: str) -> HttpResponse:
    """The response that a synchronous request would have had, or 202 until there is one."""
    job = _find(context, job_id)
    return _stored_response(job) or _accepted(job_id, job)


def _accepted(job_id: str, job: Json) -> HttpResponse:
    return HttpResponse.json(_to_dict(job_id, job), 202, Location=f"/v1/jobs/{job_id}")


def _find(context: DeploymentContext, job_id: str) -> Json:
    job: Json | None = context.ledger.memo(_JOB, context.tenant, job_id)
    if job is None:
        raise ProblemError("not_found", "there is no such job; a finished one is kept for a day")
    return job


def _stored_response(job: Json) -> HttpResponse | None:
    if not (stored := job.get("reply")):
        return None
    body = b64decode(stored["body"])
    return HttpResponse(stored["status"], body, stored["media_type"], stored["headers"])


def _to_dict(job_id: str, job: Json) -> Json:
    response = _stored_response(job)
    if response is None:
        state = "running" if job["attempts"] else "queued"
    else:
        state = "failed" if response.status >= 400 else "succeeded"
    is_json = response is not None and response.media_type in (JSON, PROBLEM)
    return {
        "format": FORMAT,
        "id": job_id,
        "url": f"/v1/jobs/{job_id}",
        "state": state,
        **{key: job.get(key) for key in ("operation", "attempts", "created_at", "finished_at")},
        "status": response and response.status,
        "result": json.loads(response.body) if response and is_json else None,
    }


class JobDispatcher:
    """Takes unfinished jobs from the ledger and runs them in workers."""

    def __init__(self, context: DeploymentContext, pool: ServerWorkerPool, workers: int) -> None:
        self._context, self._pool, self._max_running = context, pool, JOBS_PER_WORKER * workers
        self.wake = asyncio.Event()
        self.running: dict[tuple[str, str], asyncio.Task[None]] = {}
        self.unfinished = 0
        self.ledger_available = True

    async def watch(self) -> None:
        """Poll for jobs until cancelled. Setting `wake` polls at once."""
        while True:
            self.wake.clear()
            try:
                await self._take_jobs()
                self.ledger_available = True
            except LedgerError as error:
                if self.ledger_available:
                    log.error("%s", error)
                self.ledger_available = False
            except Exception:
                log.exception("cannot fetch jobs")
            self._pool.stop_spare_workers()
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS):
                    await self.wake.wait()

    async def recover_periodically(self) -> None:
        """Finish or undo the work of killed commands, which no job would repeat."""
        while True:
            with suppress(LedgerError, ProblemError):
                if await asyncio.to_thread(_needs_recovery, self._context):
                    await self._pool.run_in_background(OPERATOR, _recover, ())
            await asyncio.sleep(RECOVERY_SECONDS)

    async def finish(self, seconds: float) -> None:
        """Wait for running jobs. Those that take longer stay in the ledger for the next server."""
        if tasks := list(self.running.values()):
            for late in (await asyncio.wait(tasks, timeout=seconds))[1]:
                late.cancel()
            await asyncio.wait(tasks)

    async def _take_jobs(self) -> None:
        waiting = await asyncio.to_thread(unfinished, self._context)
        self.unfinished = len(waiting)
        for job in waiting:
            if job not in self.running and len(self.running) < self._max_running:
                with ExitStack() as held:
                    locks = held.enter_context(self._context.ledger.locks())
                    # Jobs share 4,096 locks, because with SQLite each lock leaves a file.
                    if await asyncio.to_thread(locks.acquire, "job", job[1][:3]):
                        self.running[job] = asyncio.create_task(self._run(*job, held.pop_all()))

    async def _run(self, tenant: str, job_id: str, lock: ExitStack) -> None:
        logs.request_id.set(job_id)
        try:
            response = await self._pool.run_in_background(tenant, run, (job_id,))
            if response.status < 400:
                log.info("job finished", extra={"fields": {"tenant": tenant}})
                self.wake.set()
        except ProblemError:
            log.warning("job interrupted", extra={"fields": {"tenant": tenant}})
        finally:
            lock.close()
            del self.running[tenant, job_id]


def _needs_recovery(context: DeploymentContext) -> bool:
    with context.ledger.reading() as view:
        errors = [each.error for each in view.in_progress()]
        return None in errors + [each.error for each in view.leftovers() if not each.lost]


def _recover(context: DeploymentContext) -> HttpResponse:
    recover(context, failed=False)
    return HttpResponse(204)
