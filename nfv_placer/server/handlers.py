"""What route handlers are written with.

A handler takes a `CurrentCall` and passes it an operation. An operation is a plain function of the
tenant's `DeploymentContext`. It returns an `HttpResponse`, or raises an error that
`responses` translates.
"""

import asyncio
from dataclasses import dataclass, replace
from time import monotonic
from typing import Annotated, Any, get_origin
from urllib.parse import unquote

from fastapi import Depends, Request, Response
from pydantic import BaseModel
from starlette.convertors import StringConvertor, register_url_convertor

from nfv_placer.deployment import DeploymentContext
from nfv_placer.server import jobs
from nfv_placer.server.jobs import JobDispatcher
from nfv_placer.server.metrics import ServerMetrics
from nfv_placer.server.middleware import to_starlette
from nfv_placer.server.responses import ProblemError, validating
from nfv_placer.server.settings import ServerSettings
from nfv_placer.server.uploads import PlanningRequest
from nfv_placer.server.workers import Operation, ServerWorkerPool, run_operation

DEFAULT_TIME_LIMIT = 30.0
# Extra time for parsing, and for planning again after a conflict. Then the worker is killed.
_OVERRUN_SECONDS = 60.0


class _NameConvertor(StringConvertor):
    """`{x:name}` in a route's path matches a percent-encoded name, and decodes it."""

    def convert(self, value: str) -> str:
        return unquote(value)


register_url_convertor("name", _NameConvertor())


@dataclass(frozen=True)
class ServerState:
    """The objects that all requests to one server share."""

    settings: ServerSettings
    context: DeploymentContext
    pool: ServerWorkerPool
    dispatcher: JobDispatcher
    metrics: ServerMetrics


class ApiCall:
    """A request that the middleware has authenticated and read."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.server: ServerState = request.app.state.server
        self.body: bytes = request.scope["body"]

    @property
    def context(self) -> DeploymentContext:
        """The ledger and infrastructure, as the calling tenant sees them."""
        return replace(self.server.context, tenant=self.request.scope["tenant"])

    @property
    def base_url(self) -> str:
        """The server's address as the client called it."""
        return str(self.request.base_url).rstrip("/")

    def time_limit(self, requested: float | None = None) -> float:
        """The requested or default time limit, checked against the server's maximum."""
        limit = self.server.settings.max_time_limit
        if requested is not None and requested > limit:
            raise ProblemError("time_limit_too_long", f"time_limit may be at most {limit:g} s")
        return min(DEFAULT_TIME_LIMIT, limit) if requested is None else requested

    def parse(self, query: type[BaseModel]) -> PlanningRequest:
        """Validate the query. FastAPI's own validation would take most of a request's overhead."""
        query_params, options = self.request.query_params, {}
        for name in query_params:
            values, known = query_params.getlist(name), query.model_fields.get(name)
            is_list = known is not None and get_origin(known.annotation) is list
            options[name] = values if is_list or len(values) > 1 else values[0]
        with validating():
            checked = query.model_validate(options).model_dump(exclude_defaults=True)
        checked["time_limit"] = self.time_limit(checked.get("time_limit"))
        headers = self.request.headers
        key = headers.get("idempotency-key") or None
        return PlanningRequest(self.body, headers.get("content-type", ""), checked, key)

    async def in_thread(self, operation: Operation, *arguments: Any) -> Response:
        """Run an operation that only reads or writes the ledger. It never queues."""
        response = await asyncio.to_thread(run_operation, self.context, operation, arguments)
        return to_starlette(response)

    async def in_worker(
        self, operation: Operation, *arguments: Any, seconds: float = 0
    ) -> Response:
        """Run an operation that parses descriptors, or plans for up to `seconds`."""
        tenant, allowed = self.request.scope["tenant"], 2 * seconds + _OVERRUN_SECONDS
        return to_starlette(await self.server.pool.run(tenant, operation, arguments, allowed))

    async def run_or_queue(
        self, operation: Operation, job: str, request: PlanningRequest
    ) -> Response:
        """Run in a worker, or as a job if the client sent `Prefer: respond-async`."""
        if "respond-async" in self.request.headers.get("prefer", "").lower():
            return await self.submit_job(job, request)
        return await self.in_worker(operation, request, seconds=request.options["time_limit"])

    async def submit_job(self, job: str, request: PlanningRequest) -> Response:
        """Queue one of `jobs.OPERATIONS`, and answer 202."""
        response = await self.in_worker(jobs.submit, job, request, self.server.settings.queue)
        self.server.dispatcher.wake.set()
        return response

    async def wait_for_job(self, queued: Response, seconds: float) -> Response:
        """The job's result if it finishes in time, else 202 with its address."""
        job_id = queued.headers.get("location", "").rpartition("/")[2]
        deadline, pause = monotonic() + seconds, 0.02
        while queued.status_code == 202 and monotonic() < deadline:
            await asyncio.sleep(pause)
            queued, pause = await self.in_thread(jobs.result, job_id), min(2 * pause, 0.5)
        return queued


async def _current_call(request: Request) -> ApiCall:
    return ApiCall(request)


CurrentCall = Annotated[ApiCall, Depends(_current_call)]
