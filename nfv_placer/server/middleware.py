"""The middleware for every request: authentication, body limits, errors, logs and metrics."""

import asyncio
import logging
import re
from secrets import token_hex
from time import perf_counter

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nfv_placer.documents.limits import MIB
from nfv_placer.server import logs
from nfv_placer.server.auth import is_loopback
from nfv_placer.server.metrics import ServerMetrics
from nfv_placer.server.responses import HttpResponse, ProblemError, to_problem
from nfv_placer.server.settings import ServerSettings

log = logging.getLogger(__name__)

# These hold no data, or have credentials of their own.
PUBLIC_PATHS = ("/", "/healthz", "/oauth2/token")
PUBLIC_BODY_BYTES = 8192
BODY_SECONDS = 60
# Bodies held in memory beyond the queue's, for requests being received or processed.
EXTRA_BODIES_PER_WORKER = 32

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")
_REQUEST_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)


def to_starlette(response: HttpResponse) -> Response:
    """Convert a response to the web framework's type."""
    return Response(response.body, response.status, response.headers, response.media_type)


class RequestMiddleware:
    """ASGI middleware. It puts `tenant` and `body` in the scope before any route runs."""

    def __init__(self, app: ASGIApp, settings: ServerSettings, metrics: ServerMetrics) -> None:
        self._app, self._settings, self._metrics = app, settings, metrics
        self._bodies = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        start, headers, status = perf_counter(), Headers(scope=scope), 0
        given = headers.get("x-request-id", "")
        identity = given if _REQUEST_ID.fullmatch(given) else token_hex(8)
        logs.request_id.set(identity)
        # Route on the percent-encoded path, so that a name may contain a slash.
        scope["path"] = scope["raw_path"].decode("latin-1")

        async def send_with_headers(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message["headers"],
                    (b"x-request-id", identity.encode()),
                    (b"x-content-type-options", b"nosniff"),
                    (b"cache-control", b"no-store"),
                ]
            await send(message)

        try:
            await self._handle(scope, headers, receive, send_with_headers)
        except (Exception, asyncio.CancelledError) as error:
            stopping = ProblemError("work_interrupted", "the server is stopping")
            problem = to_problem(error) if isinstance(error, Exception) else stopping
            if not status:
                await to_starlette(problem.to_response())(scope, receive, send_with_headers)
        self._record(scope, status, perf_counter() - start)
        return None

    async def _handle(self, scope: Scope, headers: Headers, receive: Receive, send: Send) -> None:
        settings, is_public = self._settings, scope["path"] in PUBLIC_PATHS
        if settings.access.is_open:
            _require_local(headers)
        if not is_public:
            scope["tenant"] = self._tenant(headers)
        has_body = "transfer-encoding" in headers or headers.get("content-length", "0") != "0"
        counts = has_body and not is_public
        if counts and self._bodies >= settings.queue + EXTRA_BODIES_PER_WORKER * settings.workers:
            raise ProblemError("queue_full", "too many requests are in progress")
        self._bodies += counts
        try:
            limit = PUBLIC_BODY_BYTES if is_public else int(settings.max_body_mib * MIB)
            scope["body"] = await _read_body(headers, receive, limit) if has_body else b""
            unread = [{"type": "http.request", "body": scope["body"]}]

            async def replay_body() -> Message:
                return unread.pop() if unread else await receive()

            await self._app(scope, replay_body, send)
        finally:
            self._bodies -= counts

    def _tenant(self, headers: Headers) -> str:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        token = token.strip() if scheme.lower() == "bearer" else ""
        if (tenant := self._settings.access.tenant_of(token)) is None:
            detail = "the token is unknown or has expired" if token else "a bearer token is needed"
            raise ProblemError("unauthorized", detail)
        return tenant

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in _METHODS else "other"
        route = getattr(scope.get("route"), "path_format", "none")
        self._metrics.requests.labels(method, route, status).observe(seconds)
        if route != "/healthz":
            fields = {
                "method": method,
                "path": scope["path"],
                "status": status,
                "ms": round(1000 * seconds, 1),
                "tenant": scope.get("tenant"),
                "client": (scope.get("client") or [None])[0],
            }
            log.info("request", extra={"fields": fields})


def _require_local(headers: Headers) -> None:
    """Block cross-site requests and DNS rebinding: a web page can also reach loopback."""
    host, origin = headers.get("host", "localhost"), headers.get("origin")
    name = re.sub(r":\d*$", "", host).strip("[]")
    if not is_loopback(name) or (origin is not None and origin.partition("://")[2] != host):
        detail = "without a token, the server accepts only same-origin requests to a loopback name"
        raise ProblemError("forbidden", detail)


async def _read_body(headers: Headers, receive: Receive, limit: int) -> bytes:
    def check(size: int) -> None:
        if size > limit:
            raise ProblemError("body_too_large", f"the body may be at most {limit:,} bytes")

    check(int(headers.get("content-length", 0)))
    body, more = bytearray(), True
    try:
        async with asyncio.timeout(BODY_SECONDS):
            while more:
                message = await receive()
                # A truncated descriptor might still be valid, so do not use it.
                if message["type"] == "http.disconnect":
                    raise ProblemError("bad_input", "the body is incomplete")
                body += message["body"]
                check(len(body))
                more = message.get("more_body", False)
    except TimeoutError:
        raise ProblemError("body_too_slow", f"the body took over {BODY_SECONDS} s") from None
    return bytes(body)
