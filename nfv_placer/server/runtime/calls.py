"""What a route is written with.

A route takes a `Call`, and hands an operation to it. The operation is a plain function of the
tenant's `Context` that returns a `Reply` or raises: `problems` turns any error into an answer.
"""

import asyncio
from dataclasses import dataclass, replace
from typing import Annotated, Any, get_origin
from urllib.parse import quote, unquote

from fastapi import Depends, Request, Response
from pydantic import BaseModel, ValidationError
from starlette.convertors import StringConvertor, register_url_convertor

from nfv_placer.deployment import Context
from nfv_placer.server import jobs
from nfv_placer.server.orders import Order
from nfv_placer.server.problems import ProblemError, invalid
from nfv_placer.server.runtime.dispatcher import Dispatcher
from nfv_placer.server.runtime.gate import response_of
from nfv_placer.server.runtime.metrics import Metrics
from nfv_placer.server.runtime.pool import Pool
from nfv_placer.server.runtime.settings import Settings
from nfv_placer.server.runtime.worker import Operation, perform

USUAL_TIME_LIMIT = 30.0
# For reading, and for planning again after a lost race. A worker is stopped after this.
_OVERRUN_SECONDS = 60.0


class _Name(StringConvertor):
    """`{x:name}` in a route's path is a user's name, which arrives quoted."""

    def convert(self, value: str) -> str:
        return unquote(value)


register_url_convertor("name", _Name())


def in_path(name: str) -> str:
    return quote(name, safe="")


@dataclass(frozen=True)
class Parts:
    """One server's."""

    settings: Settings
    context: Context
    pool: Pool
    dispatcher: Dispatcher
    metrics: Metrics


class Incoming:
    """A request that has passed the gate."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.parts: Parts = request.app.state.parts
        self.body: bytes = request.scope["body"]

    @property
    def context(self) -> Context:
        return replace(self.parts.context, tenant=self.request.scope["tenant"])

    @property
    def base_url(self) -> str:
        return str(self.request.base_url).rstrip("/")

    def time_limit(self, asked: float | None = None) -> float:
        most = self.parts.settings.max_time_limit
        if asked is not None and asked > most:
            raise ProblemError("time_limit_too_long", f"time_limit may be {most:g} s at most")
        return min(USUAL_TIME_LIMIT, most) if asked is None else asked

    def order(self, query: type[BaseModel]) -> Order:
        """The query is checked here, since FastAPI's own way takes most of a request's overhead."""
        given, options = self.request.query_params, {}
        for name in given:
            values, known = given.getlist(name), query.model_fields.get(name)
            is_list = known is not None and get_origin(known.annotation) is list
            options[name] = values if is_list or len(values) > 1 else values[0]
        try:
            checked = query.model_validate(options).model_dump(exclude_defaults=True)
        except ValidationError as error:
            raise invalid(error.errors()) from None
        checked["time_limit"] = self.time_limit(checked.get("time_limit"))
        headers = self.request.headers
        key = headers.get("idempotency-key") or None
        return Order(self.body, headers.get("content-type", ""), checked, key)

    async def look(self, operation: Operation, *arguments: Any) -> Response:
        """Run in a thread, and so never queue: for what only reads or writes the ledger."""
        return response_of(await asyncio.to_thread(perform, self.context, operation, arguments))

    async def run(self, operation: Operation, *arguments: Any, seconds: float = 0) -> Response:
        """Run in a worker: for what reads descriptors, or plans for that many seconds."""
        tenant, allowed = self.request.scope["tenant"], 2 * seconds + _OVERRUN_SECONDS
        return response_of(await self.parts.pool.run(tenant, operation, arguments, allowed))

    async def run_or_queue(self, operation: Operation, job: str, order: Order) -> Response:
        """The client chooses, with `Prefer: respond-async`."""
        if "respond-async" in self.request.headers.get("prefer", "").lower():
            return await self.queue(job, order)
        return await self.run(operation, order, seconds=order.options["time_limit"])

    async def queue(self, job: str, order: Order) -> Response:
        response = await self.run(jobs.submit, job, order, self.parts.settings.queue)
        self.parts.dispatcher.wake.set()
        return response

    async def outcome(self, queued: Response, seconds: float) -> Response:
        """A job's result if that comes within the time, and else its address."""
        identity = queued.headers.get("location", "").rpartition("/")[2]
        deadline, pause = asyncio.get_running_loop().time() + seconds, 0.02
        while queued.status_code == 202 and asyncio.get_running_loop().time() < deadline:
            await asyncio.sleep(pause)
            queued, pause = await self.look(jobs.result, identity), min(2 * pause, 0.5)
        return queued


async def _incoming(request: Request) -> Incoming:
    return Incoming(request)


Call = Annotated[Incoming, Depends(_incoming)]
