"""ETSI SOL003 granting, and the notifications that tell when a grant came to nothing."""

from typing import Any

from fastapi import APIRouter, Response
from pydantic import ValidationError

from nfv_placer.deployment import Context
from nfv_placer.server.granting import bookkeeping
from nfv_placer.server.granting.decision import find_grant, grant
from nfv_placer.server.granting.request import Identifier, Message, read_request
from nfv_placer.server.problems import Reply, invalid
from nfv_placer.server.runtime.calls import Call
from nfv_placer.server.runtime.description import body

router = APIRouter(prefix="/grant/v1", tags=["SOL003 granting"])

VERSION = "1.4.0"
# Tacker's v1 waits 20 s for an answer.
TIME_LIMIT = 10.0

_ETSI = body({"type": "object", "description": "As ETSI GS NFV-SOL 003 defines it."})


class Notification(Message):
    notification_type: str
    vnf_instance_id: Identifier
    vnf_lcm_op_occ_id: str = ""
    operation_state: str = ""


@router.post("/grants", status_code=201, openapi_extra=_ETSI)
async def request_grant(call: Call) -> Response:
    """Choose the VIM, zones and flavours, and book or free the room. 403 with the reason if not."""
    seconds = min(TIME_LIMIT, call.time_limit())
    return await call.run(_decide, call.body, call.base_url, seconds, seconds=seconds)


@router.get("/grants/{grant_id}")
async def show_grant(call: Call, grant_id: str) -> Response:
    """A grant of the last 30 days."""
    return await call.look(
        lambda context: _reply(find_grant(context, grant_id), call.base_url, 200)
    )


@router.get("/notifications", status_code=204)
async def test_notifications() -> None:
    """What a VNF manager calls before it accepts a subscription."""


@router.post("/notifications", status_code=204, openapi_extra=_ETSI)
async def notify(call: Call) -> Response:
    """Undo the grant of an operation that was rolled back, or of an instance that was deleted."""
    return await call.look(_notice, call.body)


def _decide(context: Context, content: bytes, base_url: str, seconds: float) -> Reply:
    return _reply(grant(context, read_request(content), seconds), base_url, 201)


def _reply(granted: dict[str, Any], base_url: str, status: int) -> Reply:
    url = f"{base_url}/grant/v1/grants/{granted['id']}"
    content = {**granted, "_links": {"self": {"href": url}, **granted["_links"]}}
    return Reply.json(content, status, Location=url, Version=VERSION)


def _notice(context: Context, content: bytes) -> Reply:
    try:
        told = Notification.model_validate_json(content)
    except ValidationError as error:
        raise invalid(error.errors()) from None
    if told.notification_type == "VnfIdentifierDeletionNotification":
        bookkeeping.forget(context, told.vnf_instance_id)
    elif told.operation_state == "ROLLED_BACK":
        bookkeeping.roll_back(context, told.vnf_instance_id, told.vnf_lcm_op_occ_id)
    return Reply(204)
