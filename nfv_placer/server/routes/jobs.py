"""The routes of jobs. Deployments and replans may wait for VIMs, so they are always jobs."""

from fastapi import APIRouter, Response
from pydantic import Field

from nfv_placer.deployment import DeploymentContext, deploy, replan
from nfv_placer.deployment.replanning import replanned_to_dict
from nfv_placer.model.errors import InputError
from nfv_placer.model.ignored import refuse_ignored
from nfv_placer.server import jobs
from nfv_placer.server.handlers import CurrentCall
from nfv_placer.server.openapi import QUEUED, planning_spec, response_spec
from nfv_placer.server.responses import HttpResponse
from nfv_placer.server.routes.plans import PlanningQuery, with_warnings
from nfv_placer.server.routes.services import require_admitted
from nfv_placer.server.uploads import PlanningRequest

router = APIRouter(tags=["jobs"])


class DeploymentQuery(PlanningQuery):
    """The query parameters of a deployment."""

    service: list[str] = Field([], description="A stored service, instead of a descriptor.")
    dry_run: bool = False


class ReplanQuery(DeploymentQuery):
    """The query parameters of a replan."""

    drain: list[str] = Field([], description="Move all VNFs off this site.")
    move_cost: float | None = Field(None, ge=0)
    repair: bool = False


@router.post(
    "/v1/deployments",
    status_code=202,
    responses=QUEUED,
    openapi_extra=planning_spec(DeploymentQuery),
)
async def start_deployment(call: CurrentCall) -> Response:
    """Deploy, like `nfv-place deploy`. The job's result is the plan."""
    request = call.parse(DeploymentQuery)
    if not (request.body or "service" in request.options):
        raise InputError("send a descriptor, or name a booked service with ?service=")
    return await call.submit_job("deploy", request)


@router.post(
    "/v1/replans", status_code=202, responses=QUEUED, openapi_extra=planning_spec(ReplanQuery)
)
async def start_replan(call: CurrentCall) -> Response:
    """Replan, like `nfv-place replan`. The job's result is that command's `--json` output."""
    return await call.submit_job("replan", call.parse(ReplanQuery))


def deploy_services(context: DeploymentContext, request: PlanningRequest) -> HttpResponse:
    """The operation of a `deploy` job."""
    services = request.services(context) if request.body else []
    names = request.options.get("service", ())
    with context.ledger.reading() as view:
        services += [context.find(view, name).service for name in names]
    if request.options.get("fail_on_ignored"):
        refuse_ignored(services)
    plan = deploy(context, services, **request.select("dry_run"), **request.planning).plan
    content = with_warnings(plan, services)
    require_admitted(plan, content)
    return HttpResponse.json(content)


def replan_services(context: DeploymentContext, request: PlanningRequest) -> HttpResponse:
    """The operation of a `replan` job."""
    services = request.services(context) if request.body else []
    names = list(request.options.get("service", ()))
    dry_run = request.options.get("dry_run", False)
    settings = request.select("drain", "repair", "dry_run", "fail_on_ignored") | request.planning
    results = replan(context, [*services, *names], **settings)
    return HttpResponse.json(replanned_to_dict(results, dry_run))


@router.get("/v1/jobs/{job}", responses={200: response_spec("The job.", "Job")})
async def show_job(call: CurrentCall, job: str) -> Response:
    """A job's state and, once it has finished, its status and result."""
    return await call.in_thread(jobs.describe, job)


@router.get("/v1/jobs/{job}/result", responses=QUEUED)
async def show_result(call: CurrentCall, job: str) -> Response:
    """The response that a synchronous request would have had, or 202 until there is one."""
    return await call.in_thread(jobs.result, job)
