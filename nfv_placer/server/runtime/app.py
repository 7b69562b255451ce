"""Puts a server's parts and routes together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import import_module

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from nfv_placer.deployment import Context
from nfv_placer.ledger.store import Ledger
from nfv_placer.server.problems import ProblemError, invalid
from nfv_placer.server.runtime import description
from nfv_placer.server.runtime.calls import Parts
from nfv_placer.server.runtime.dispatcher import Dispatcher
from nfv_placer.server.runtime.gate import Gate, response_of
from nfv_placer.server.runtime.metrics import Metrics
from nfv_placer.server.runtime.pool import Pool
from nfv_placer.server.runtime.settings import Settings


def create_app(settings: Settings, ledger: Ledger) -> FastAPI:
    context, pool = Context(ledger, settings.infrastructure), Pool(settings)
    dispatcher = Dispatcher(context, pool, settings.workers)
    parts = Parts(settings, context, pool, dispatcher, Metrics(pool, dispatcher))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            await pool.start()
            duties = [*map(asyncio.create_task, (dispatcher.watch(), dispatcher.keep_recovering()))]
            yield
            for duty in duties:
                duty.cancel()
            await dispatcher.finish(settings.grace)
        finally:
            pool.stop()

    app = FastAPI(
        lifespan=lifespan,
        openapi_url=None,
        redirect_slashes=False,
        responses=description.PROBLEMS,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={HTTPException: _unrouted, RequestValidationError: _invalid},
    )
    app.state.parts = parts
    app.add_middleware(Gate, settings, parts.metrics)
    for module in settings.route_modules:
        app.include_router(import_module(module).router)
    return app


async def _unrouted(request: Request, error: HTTPException) -> Response:
    code = {404: "not_found", 405: "method_not_allowed"}.get(error.status_code, "bad_input")
    reply = ProblemError(code, f"{request.method} {request.scope['path']}: {error.detail}").reply()
    return response_of(reply._replace(headers=error.headers or {}))


async def _invalid(_: Request, error: RequestValidationError) -> Response:
    return response_of(invalid(error.errors()).reply())
