"""A provider's routes: its advertisement, and the segments that brokers send it.

Responses leave the provider, so they never include a message from the planner or a VIM.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, Path, Response

from nfv_placer.deployment import DeploymentContext, DeploymentError, UnknownServiceError
from nfv_placer.federation.messages import PREFIX, Advertisement, HoldRequest, HoldResponse
from nfv_placer.federation.peers import PeerError
from nfv_placer.federation.provider.advertisement import advertise
from nfv_placer.federation.provider.policy import ProviderPolicy
from nfv_placer.federation.provider.reservations import ProviderService
from nfv_placer.server.handlers import CurrentCall
from nfv_placer.server.openapi import body_spec
from nfv_placer.server.responses import JSON, HttpResponse, ProblemError, validating

log = logging.getLogger(__name__)

router = APIRouter(prefix=PREFIX, tags=["federation"])

Key = Annotated[str, Path(pattern="^[0-9a-f]{32}$", description="The broker chooses it.")]


@router.get("/advertisement", response_model=Advertisement)
async def show_advertisement(call: CurrentCall) -> Response:
    """The sites and peering points on offer, as a mesh with prices, latencies and weights."""
    return await call.in_worker(_advertisement, call.server.settings.policy)


@router.put(
    "/segments/{key}", response_model=HoldResponse, openapi_extra=body_spec({"type": "object"})
)
async def hold_segment(call: CurrentCall, key: Key) -> Response:
    """Place a segment and reserve its resources for a while. 409 with an objection if not."""
    policy = call.server.settings.policy
    return await call.in_worker(_hold, policy, key, call.body, seconds=call.time_limit())


@router.post("/segments/{key}/commit", status_code=204)
async def commit_segment(call: CurrentCall, key: Key) -> Response:
    """Turn a reservation into a booking. 410 if it has expired."""
    return await call.in_thread(_commit, call.server.settings.policy, key)


@router.delete("/segments/{key}", status_code=204)
async def release_segment(call: CurrentCall, key: Key) -> Response:
    """Free a segment, whether reserved, committed, not yet received or already freed."""
    return await call.in_thread(_release, call.server.settings.policy, key)


def _advertisement(context: DeploymentContext, policy: ProviderPolicy) -> HttpResponse:
    advertisement = advertise(policy, context.infrastructure, context.ledger.usage())
    return HttpResponse(200, advertisement.encode(), JSON)


def _hold(
    context: DeploymentContext, policy: ProviderPolicy, key: str, content: bytes
) -> HttpResponse:
    with validating():
        hold = HoldRequest.model_validate_json(content, strict=True)
    with _generic_errors():
        answer = ProviderService(policy, context, key).hold(hold)
    return HttpResponse(409 if answer.objection else 200, answer.encode(), JSON)


def _commit(context: DeploymentContext, policy: ProviderPolicy, key: str) -> HttpResponse:
    with _generic_errors():
        ProviderService(policy, context, key).commit()
    return HttpResponse(204)


def _release(context: DeploymentContext, policy: ProviderPolicy, key: str) -> HttpResponse:
    with _generic_errors():
        ProviderService(policy, context, key).release()
    return HttpResponse(204)


@contextmanager
def _generic_errors() -> Iterator[None]:
    try:
        yield
    except UnknownServiceError:
        raise ProblemError("hold_expired", "nothing is reserved under this key") from None
    except (PeerError, DeploymentError) as error:
        log.warning("%s", error)
        raise ProblemError("work_interrupted", "this could not be finished; try again") from None
