"""What every request passes through: access, the limits on its body, errors, and the record."""

import asyncio
import logging
import re
from secrets import token_hex
from time import perf_counter

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nfv_placer.documents.limits import MIB
from nfv_placer.server.problems import ProblemError, Reply, problem_of
from nfv_placer.server.runtime import logs
from nfv_placer.server.runtime.access import is_loopback
from nfv_placer.server.runtime.metrics import Metrics
from nfv_placer.server.runtime.settings import Settings

log = logging.getLogger(__name__)

# These hold no data, or have credentials of their own.
PUBLIC_PATHS = ("/", "/healthz", "/oauth2/token")
PUBLIC_BODY_BYTES = 8192
BODY_SECONDS = 60
# Beyond the queue, for requests that are being received or worked on.
MORE_BODIES_PER_WORKER = 32

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")
_REQUEST_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)


def response_of(reply: Reply) -> Response:
    return Response(reply.body, reply.status, reply.headers, reply.media_type)


class Gate:
    def __init__(self, app: ASGIApp, settings: Settings, metrics: Metrics) -> None:
        self._app, self._settings, self._metrics = app, settings, metrics
        self._bodies = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        start, headers, status = perf_counter(), Headers(scope=scope), 0
        given = headers.get("x-request-id", "")
        identity = given if _REQUEST_ID.fullmatch(given) else token_hex(8)
        logs.request_id.set(identity)
        # Routing sees the path still quoted, so that a name may hold a slash.
        scope["path"] = scope["raw_path"].decode("latin-1")

        async def sending(message: Message) -> None:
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
            await self._admit(scope, headers, receive, sending)
        except (Exception, asyncio.CancelledError) as error:
            stopping = ProblemError("work_interrupted", "the server is stopping")
            reply = (problem_of(error) if isinstance(error, Exception) else stopping).reply()
            if not status:
                await response_of(reply)(scope, receive, sending)
        self._record(scope, status, perf_counter() - start)
        return None

    async def _admit(self, scope: Scope, headers: Headers, receive: Receive, send: Send) -> None:
        settings, is_public = self._settings, scope["path"] in PUBLIC_PATHS
        if settings.access.is_open:
            _require_local(headers)
        if not is_public:
            scope["tenant"] = self._tenant(headers)
        has_body = "transfer-encoding" in headers or headers.get("content-length", "0") != "0"
        counts = has_body and not is_public
        if counts and self._bodies >= settings.queue + MORE_BODIES_PER_WORKER * settings.workers:
            raise ProblemError("queue_full", "too many requests are in progress")
        self._bodies += counts
        try:
            limit = PUBLIC_BODY_BYTES if is_public else int(settings.max_body_mib * MIB)
            scope["body"] = await _body(headers, receive, limit) if has_body else b""
            unread = [{"type": "http.request", "body": scope["body"]}]

            async def again() -> Message:
                return unread.pop() if unread else await receive()

            await self._app(scope, again, send)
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
    """A page in the operator's browser can reach loopback too, so it must not be obeyed."""
    host, origin = headers.get("host", "localhost"), headers.get("origin")
    name = re.sub(r":\d*$", "", host).strip("[]")
    if not is_loopback(name) or (origin is not None and origin.partition("://")[2] != host):
        detail = "without a token, only requests to a loopback name, from no other site, are taken"
        raise ProblemError("forbidden", detail)


async def _body(headers: Headers, receive: Receive, limit: int) -> bytes:
    def check(size: int) -> None:
        if size > limit:
            raise ProblemError("body_too_large", f"the body may be {limit:,} bytes at most")

    check(int(headers.get("content-length", 0)))
    body, more = bytearray(), True
    try:
        async with asyncio.timeout(BODY_SECONDS):
            while more:
                message = await receive()
                # Half a descriptor can be a valid descriptor.
                if message["type"] == "http.disconnect":
                    raise ProblemError("bad_input", "the body is cut short")
                body += message["body"]
                check(len(body))
                more = message.get("more_body", False)
    except TimeoutError:
        raise ProblemError("body_too_slow", f"the body took over {BODY_SECONDS} s") from None
    return bytes(body)
