"""Long work, kept in the ledger until some server has done it."""

import json
import time
from base64 import b64decode, b64encode
from dataclasses import asdict
from hashlib import sha256
from pkgutil import resolve_name
from secrets import token_hex
from typing import Any

from nfv_placer.deployment import Context, KeyReusedError
from nfv_placer.descriptors.storing import pack_service
from nfv_placer.ledger.writing import Writing
from nfv_placer.server.orders import Order
from nfv_placer.server.problems import JSON, PROBLEM, ProblemError, Reply, problem_of

FORMAT = "nfv-place/job/1"
KEPT_SECONDS = 24 * 3600
MAX_ATTEMPTS = 5

# By the name that is stored. Each may be repeated from the start after a crash.
OPERATIONS = {
    "plan": "plans:make_plan",
    "book": "services:book_services",
    "remove": "services:dismantle",
    "deploy": "deployments:deploy_services",
    "replan": "deployments:replan_services",
}
# Kinds of memo. An unfinished job also has its order, and a ticket that is quick to list.
_JOB, _ORDER, _TICKET = "job", "job-order", "job-ticket"

Json = dict[str, Any]


def submit(context: Context, operation: str, order: Order, most: int) -> Reply:
    """Queue a job. A tenant may have `most` unfinished."""
    tenant, stored = context.tenant, {**asdict(order), "body": b64encode(order.body).decode()}
    # A form's boundary differs from one try to the next, so the services are what is compared.
    asked = sha256(ascii((operation, order.options, _content(context, order))).encode()).hexdigest()
    identity = token_hex(16) if order.key is None else sha256(order.key.encode()).hexdigest()[:32]
    with context.ledger.writing() as writer:
        if (job := writer.memo(_JOB, tenant, identity)) is None:
            if len(writer.memos(_TICKET, tenant)) >= max(most, 1):
                raise ProblemError("queue_full", f"{most} of your jobs are unfinished")
            job = {"operation": operation, "asked": asked, "created_at": time.time(), "attempts": 0}
            writer.remember(_JOB, tenant, identity, job)
            writer.remember(_ORDER, tenant, identity, {**stored, "key": order.key or identity})
            writer.remember(_TICKET, tenant, identity, job["created_at"])
        elif job["asked"] != asked:
            raise KeyReusedError(f"the idempotency key '{order.key}' was used for another request")
    return Reply.json(_shown(identity, job), 202, Location=f"/v1/jobs/{identity}")


def _content(context: Context, order: Order) -> list[bytes]:
    """Reading the descriptors now also refuses a bad one at once."""
    return list(map(pack_service, order.services(context))) if order.body else []


def unfinished(context: Context) -> list[tuple[str, str]]:
    """Everybody's, oldest first, by tenant and id."""
    with context.ledger.reading() as view:
        tickets = view.memos(_TICKET)
    return sorted(tickets, key=tickets.__getitem__)


def run(context: Context, identity: str) -> Reply:
    """Do a job, unless it is finished. The caller holds its lock."""
    tenant = context.tenant
    with context.ledger.writing() as writer:
        if (stored := writer.memo(_ORDER, tenant, identity)) is None:
            return Reply(204)
        job = writer.memo(_JOB, tenant, identity)
        if job["attempts"] >= MAX_ATTEMPTS:
            detail = f"the job was interrupted {MAX_ATTEMPTS} times, and is given up"
            _finish(writer, tenant, identity, job, ProblemError("work_interrupted", detail).reply())
            return Reply(204)
        job["attempts"] += 1
        writer.remember(_JOB, tenant, identity, job)
    try:
        operation = resolve_name(f"nfv_placer.server.routes.{OPERATIONS[job['operation']]}")
        reply = operation(context, Order(**{**stored, "body": b64decode(stored["body"])}))
    except Exception as error:
        problem = problem_of(error)
        if problem.code == "ledger_unavailable":
            raise problem from None
        reply = problem.reply()
    with context.ledger.writing() as writer:
        _finish(writer, tenant, identity, job, reply)
    return Reply(204)


def _finish(writer: Writing, tenant: str, identity: str, job: Json, reply: Reply) -> None:
    answer = {**reply._asdict(), "body": b64encode(reply.body).decode()}
    job = {**job, "finished_at": time.time(), "reply": answer}
    writer.remember(_JOB, tenant, identity, job, KEPT_SECONDS)
    writer.forget(_ORDER, tenant, identity)
    writer.forget(_TICKET, tenant, identity)


def describe(context: Context, identity: str) -> Reply:
    return Reply.json(_shown(identity, _find(context, identity)))


def result(context: Context, identity: str) -> Reply:
    """The answer as it would have come without a job, or 202 while there is none."""
    job = _find(context, identity)
    return _reply(job) or Reply.json(_shown(identity, job), 202, Location=f"/v1/jobs/{identity}")


def _find(context: Context, identity: str) -> Json:
    with context.ledger.reading() as view:
        job: Json | None = view.memo(_JOB, context.tenant, identity)
    if job is None:
        raise ProblemError("not_found", "there is no such job; a finished one is kept for a day")
    return job


def _reply(job: Json) -> Reply | None:
    answer = job.get("reply")
    return Reply(**{**answer, "body": b64decode(answer["body"])}) if answer else None


def _shown(identity: str, job: Json) -> Json:
    reply = _reply(job)
    if reply is None:
        state = "running" if job["attempts"] else "queued"
    else:
        state = "failed" if reply.status >= 400 else "succeeded"
    is_json = reply is not None and reply.media_type in (JSON, PROBLEM)
    return {
        "format": FORMAT,
        "id": identity,
        "url": f"/v1/jobs/{identity}",
        "state": state,
        **{key: job.get(key) for key in ("operation", "attempts", "created_at", "finished_at")},
        "status": reply and reply.status,
        "result": json.loads(reply.body) if reply and is_json else None,
    }
