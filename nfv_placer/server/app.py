"""Builds the FastAPI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import import_module

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from nfv_placer.deployment import DeploymentContext
from nfv_placer.ledger.store import Ledger
from nfv_placer.server import openapi
from nfv_placer.server.handlers import ServerState
from nfv_placer.server.jobs import JobDispatcher
from nfv_placer.server.metrics import ServerMetrics
from nfv_placer.server.middleware import RequestMiddleware, to_starlette
from nfv_placer.server.responses import ProblemError, validation_problem
from nfv_placer.server.settings import ServerSettings
from nfv_placer.server.workers import ServerWorkerPool


def create_app(settings: ServerSettings, ledger: Ledger) -> FastAPI:
    """The application, whose lifespan starts and stops the workers and the job dispatcher."""
    context, pool = DeploymentContext(ledger, settings.infrastructure), ServerWorkerPool(settings)
    dispatcher = JobDispatcher(context, pool, settings.workers)
    server = ServerState(settings, context, pool, dispatcher, ServerMetrics(pool, dispatcher))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            await pool.start()
            polling = asyncio.create_task(dispatcher.watch())
            recovery = asyncio.create_task(dispatcher.recover_periodically())
            yield
            polling.cancel()
            recovery.cancel()
            await dispatcher.finish(settings.grace)
        finally:
            pool.stop()

    app = FastAPI(
        lifespan=lifespan,
        openapi_url=None,
        redirect_slashes=False,
        responses=openapi.PROBLEMS,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={
            HTTPException: _routing_error,
            RequestValidationError: _validation_error,
        },
    )
    app.state.server = server
    app.add_middleware(RequestMiddleware, settings, server.metrics)
    for module in settings.route_modules:
        app.include_router(import_module(module).router)
    return app


async def _routing_error(request: Request, error: HTTPException) -> Response:
    code = {404: "not_found", 405: "method_not_allowed"}.get(error.status_code, "bad_input")
    problem = ProblemError(code, f"{request.method} {request.scope['path']}: {error.detail}")
    return to_starlette(problem.to_response()._replace(headers=error.headers or {}))


async def _validation_error(_: Request, error: RequestValidationError) -> Response:
    return to_starlette(validation_problem(error.errors()).to_response())
