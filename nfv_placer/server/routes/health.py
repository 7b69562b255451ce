"""What a server tells of itself."""

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST

from nfv_placer.server.problems import ProblemError, Reply
from nfv_placer.server.runtime.calls import Call
from nfv_placer.server.runtime.description import openapi
from nfv_placer.server.runtime.gate import response_of

router = APIRouter(tags=["server"])


@router.get("/healthz")
@router.head("/healthz", include_in_schema=False)
async def health(call: Call) -> Response:
    """200 while the server runs and its ledger answers. It needs no token."""
    if not call.parts.dispatcher.ledger_answers:
        raise ProblemError("ledger_unavailable", "the ledger cannot be used")
    return response_of(Reply.json({"status": "ok"}))


@router.get("/openapi.json")
async def description(call: Call) -> Response:
    """This description."""
    return await call.look(lambda _: Reply.json(openapi(call.request.app)))


@router.get("/metrics", response_class=Response)
async def metrics(call: Call) -> Response:
    """Prometheus metrics."""
    text = call.parts.metrics.text
    return await call.look(lambda context: Reply(200, text(context), CONTENT_TYPE_LATEST))
