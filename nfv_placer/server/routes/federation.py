"""A provider's advertisement, and the segments that brokers send it.

Whatever is answered here leaves the provider, so no planner's or VIM's words are passed on.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, Path, Response
from pydantic import ValidationError

from nfv_placer.deployment import Context, DeploymentError, UnknownServiceError
from nfv_placer.federation.messages import PREFIX, Advertisement, Answer, Hold
from nfv_placer.federation.peers import PeerError
from nfv_placer.federation.provider.advertising import advertise
from nfv_placer.federation.provider.desk import Desk
from nfv_placer.federation.provider.policy import Policy
from nfv_placer.server.problems import JSON, ProblemError, Reply, invalid
from nfv_placer.server.runtime.calls import Call
from nfv_placer.server.runtime.description import body

log = logging.getLogger(__name__)

router = APIRouter(prefix=PREFIX, tags=["federation"])

Key = Annotated[str, Path(pattern="^[0-9a-f]{32}$", description="The broker chooses it.")]


@router.get("/advertisement", response_model=Advertisement)
async def show_advertisement(call: Call) -> Response:
    """The sites and peering points on offer, as a mesh with prices, latencies and weights."""
    return await call.run(_advertisement, call.parts.settings.policy)


@router.put("/segments/{key}", response_model=Answer, openapi_extra=body({"type": "object"}))
async def hold_segment(call: Call, key: Key) -> Response:
    """Map a segment and hold its resources for a while. 409 with an objection otherwise."""
    policy = call.parts.settings.policy
    return await call.run(_hold, policy, key, call.body, seconds=call.time_limit())


@router.post("/segments/{key}/commit", status_code=204)
async def commit_segment(call: Call, key: Key) -> Response:
    """Make a hold last. 410 if it has expired."""
    return await call.look(_commit, call.parts.settings.policy, key)


@router.delete("/segments/{key}", status_code=204)
async def release_segment(call: Call, key: Key) -> Response:
    """Free a segment, whether it is held, committed, still on its way or long gone."""
    return await call.look(_release, call.parts.settings.policy, key)


def _advertisement(context: Context, policy: Policy) -> Reply:
    shown = advertise(policy, context.infrastructure, context.ledger.usage())
    return Reply(200, shown.encode(), JSON)


def _hold(context: Context, policy: Policy, key: str, content: bytes) -> Reply:
    try:
        hold = Hold.model_validate_json(content, strict=True)
    except ValidationError as error:
        raise invalid(error.errors(include_input=False)) from None
    with _discreetly():
        answer = Desk(policy, context, key).hold(hold)
    return Reply(409 if answer.objection else 200, answer.encode(), JSON)


def _commit(context: Context, policy: Policy, key: str) -> Reply:
    with _discreetly():
        Desk(policy, context, key).commit()
    return Reply(204)


def _release(context: Context, policy: Policy, key: str) -> Reply:
    with _discreetly():
        Desk(policy, context, key).release()
    return Reply(204)


@contextmanager
def _discreetly() -> Iterator[None]:
    try:
        yield
    except UnknownServiceError:
        raise ProblemError("hold_expired", "nothing is held under this key") from None
    except (PeerError, DeploymentError) as error:
        log.warning("%s", error)
        raise ProblemError("work_interrupted", "this could not be finished; try again") from None
