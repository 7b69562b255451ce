"""The routes of ETSI SOL003 granting, and of the notifications that undo a grant."""

from typing import Any

from fastapi import APIRouter, Response

from nfv_placer.deployment import DeploymentContext
from nfv_placer.server.granting import instances
from nfv_placer.server.granting.decision import find_grant, grant
from nfv_placer.server.granting.request import Identifier, Sol003Model, read_request
from nfv_placer.server.handlers import CurrentCall
from nfv_placer.server.openapi import body_spec
from nfv_placer.server.responses import HttpResponse, validating

router = APIRouter(prefix="/grant/v1", tags=["SOL003 granting"])

VERSION = "1.4.0"
# Tacker v1 waits 20 s for an answer.
TIME_LIMIT = 10.0

_ETSI = body_spec({"type": "object", "description": "As ETSI GS NFV-SOL 003 defines it."})


class LifecycleNotification(Sol003Model):
    """The fields of a VNF lifecycle notification that granting uses."""

    notification_type: str
    vnf_instance_id: Identifier
    vnf_lcm_op_occ_id: str = ""
    operation_state: str = ""


@router.post("/grants", status_code=201, openapi_extra=_ETSI)
async def request_grant(call: CurrentCall) -> Response:
    """Choose the VIM, zones and flavours, and book or free capacity. 403 with the reason if not."""
    seconds = min(TIME_LIMIT, call.time_limit())
    return await call.in_worker(_decide, call.body, call.base_url, seconds, seconds=seconds)


@router.get("/grants/{grant_id}")
async def show_grant(call: CurrentCall, grant_id: str) -> Response:
    """A grant from the last 30 days."""
    return await call.in_thread(
        lambda context: _grant_response(find_grant(context, grant_id), call.base_url, 200)
    )


@router.get("/notifications", status_code=204)
async def test_notifications() -> None:
    """The endpoint test that a VNF manager runs before it accepts a subscription."""


@router.post("/notifications", status_code=204, openapi_extra=_ETSI)
async def notify(call: CurrentCall) -> Response:
    """Undo the grant of an operation that was rolled back, or of an instance that was deleted."""
    return await call.in_thread(_handle_notification, call.body)


def _decide(
    context: DeploymentContext, content: bytes, base_url: str, seconds: float
) -> HttpResponse:
    return _grant_response(grant(context, read_request(content), seconds), base_url, 201)


def _grant_response(granted: dict[str, Any], base_url: str, status: int) -> HttpResponse:
    url = f"{base_url}/grant/v1/grants/{granted['id']}"
    content = {**granted, "_links": {"self": {"href": url}, **granted["_links"]}}
    return HttpResponse.json(content, status, Location=url, Version=VERSION)


def _handle_notification(context: DeploymentContext, content: bytes) -> HttpResponse:
    with validating():
        notification = LifecycleNotification.model_validate_json(content)
    if notification.notification_type == "VnfIdentifierDeletionNotification":
        instances.forget(context, notification.vnf_instance_id)
    elif notification.operation_state == "ROLLED_BACK":
        instances.roll_back(context, notification.vnf_instance_id, notification.vnf_lcm_op_occ_id)
    return HttpResponse(204)
