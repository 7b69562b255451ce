"""Deploying and replanning. Both may wait for VIMs, so both are jobs."""

from fastapi import APIRouter, Response
from pydantic import Field

from nfv_placer.deployment import Context, deploy, replan
from nfv_placer.deployment.replanning import replanned_to_dict
from nfv_placer.model.errors import InputError
from nfv_placer.server.granting.instances import DIALECT
from nfv_placer.server.granting.plans import followed, require_not_followed
from nfv_placer.server.orders import Order
from nfv_placer.server.problems import ProblemError, Reply
from nfv_placer.server.routes.plans import Planning, with_warnings
from nfv_placer.server.routes.services import require_admitted
from nfv_placer.server.runtime.calls import Call
from nfv_placer.server.runtime.description import QUEUED, ordered

router = APIRouter(tags=["deployments"])


class DeploymentQuery(Planning):
    service: list[str] = Field([], description="One in the ledger, instead of its descriptor.")
    dry_run: bool = False


class ReplanQuery(DeploymentQuery):
    drain: list[str] = Field([], description="Move off this site.")
    move_cost: float | None = Field(None, ge=0)
    repair: bool = False


@router.post(
    "/v1/deployments", status_code=202, responses=QUEUED, openapi_extra=ordered(DeploymentQuery)
)
async def start_deployment(call: Call) -> Response:
    """As `nfv-place deploy`. The job's result is the plan."""
    order = call.order(DeploymentQuery)
    if not (order.body or "service" in order.options):
        raise InputError("send a descriptor, or name a booked service with ?service=")
    return await call.queue("deploy", order)


@router.post("/v1/replans", status_code=202, responses=QUEUED, openapi_extra=ordered(ReplanQuery))
async def start_replan(call: Call) -> Response:
    """As `nfv-place replan`. The job's result is what that prints with `--json`."""
    return await call.queue("replan", call.order(ReplanQuery))


def deploy_services(context: Context, order: Order) -> Reply:
    services = order.services(context) if order.body else []
    with context.ledger.reading() as view:
        services += [context.find(view, name).service for name in order.options.get("service", ())]
    require_not_followed(context, [each.name for each in services])
    for service in services:
        if service.dialect == DIALECT:
            raise ProblemError("in_use", f"'{service.name}' was granted to a VNF manager")
    plan = deploy(context, services, **order.given("dry_run"), **order.planning).plan
    content = with_warnings(plan, services)
    require_admitted(plan, content)
    return Reply.json(content)


def replan_services(context: Context, order: Order) -> Reply:
    services = order.services(context) if order.body else []
    names = list(order.options.get("service", ()))
    require_not_followed(context, [*names, *(each.name for each in services)])
    dry_run = order.options.get("dry_run", False)
    if not (names or services) and (taken := followed(context)):
        with context.ledger.reading() as view:
            names = sorted(set(view.names(context.tenant)) - taken)
        if not names:
            return Reply.json(replanned_to_dict([], dry_run))
    settings = order.given("drain", "repair", "dry_run") | order.planning
    return Reply.json(replanned_to_dict(replan(context, [*services, *names], **settings), dry_run))
