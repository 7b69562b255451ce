"""The routes of bookings and reservations."""

from contextlib import suppress
from typing import Any
from urllib.parse import quote

from fastapi import APIRouter, Response
from pydantic import Field

from nfv_placer.deployment import (
    DeploymentContext,
    UnknownServiceError,
    book,
    commit,
    remove,
    status,
)
from nfv_placer.deployment.granted import is_granted_instance, require_not_granted
from nfv_placer.deployment.status import service_status
from nfv_placer.fragments import cut
from nfv_placer.fragments.writers import nsd
from nfv_placer.ledger.records import ServiceRecord
from nfv_placer.model.plan import Plan
from nfv_placer.server.auth import OPERATOR
from nfv_placer.server.handlers import CurrentCall
from nfv_placer.server.openapi import QUEUED, planning_spec, response_spec
from nfv_placer.server.responses import ZIP, HttpResponse, ProblemError
from nfv_placer.server.routes.plans import PlanningQuery, with_warnings, zip_fragments
from nfv_placer.server.uploads import PlanningRequest

router = APIRouter(tags=["services"])

# How long DELETE waits for the VIMs before it answers with a job.
REMOVAL_SECONDS = 10


class BookingQuery(PlanningQuery):
    """The query parameters of a booking."""

    ttl: float | None = Field(None, gt=0, description="Only reserve, for this many seconds.")


@router.post(
    "/v1/services",
    status_code=201,
    responses={
        201: response_spec("Booked.", "Plan"),
        200: response_spec("Already booked.", "Plan"),
        **QUEUED,
    },
    openapi_extra=planning_spec(BookingQuery),
)
async def create_services(call: CurrentCall) -> Response:
    """Plan, and book what fits. 409 with the reason if nothing does."""
    return await call.run_or_queue(book_services, "book", call.parse(BookingQuery))


@router.get("/v1/services")
async def list_services(call: CurrentCall) -> Response:
    """Your services, as `nfv-place status --json` prints them."""
    return await call.in_thread(
        lambda it: HttpResponse.json(status(it, everyone=it.tenant == OPERATOR))
    )


@router.get("/v1/services/{name:name}")
async def show_service(call: CurrentCall, name: str) -> Response:
    """One service's state, and its plan."""
    return await call.in_thread(lambda context: _service_response(_find(context, name)))


@router.post("/v1/services/{name:name}/commit")
async def commit_service(call: CurrentCall, name: str) -> Response:
    """Turn a reservation into a booking. 404 if it has expired."""
    return await call.in_thread(lambda context: _service_response(commit(context, name)))


@router.delete("/v1/services/{name:name}", status_code=204, responses=QUEUED)
async def delete_service(call: CurrentCall, name: str, force: bool = False) -> Response:
    """Free a booking or reservation, and delete whatever nfv-place deployed for it.

    If a VNF manager runs its VNFs, this needs `force`.
    """
    response = await call.in_thread(_release, name, force)
    if response.status_code == 202:
        queued = await call.submit_job(
            "remove", PlanningRequest(options={"name": name, "force": force})
        )
        return await call.wait_for_job(queued, REMOVAL_SECONDS)
    return response


@router.get(
    "/v1/services/{name:name}/fragments",
    response_class=Response,
    responses={200: response_spec("plan.json, and each site's fragment.", media_type=ZIP)},
)
async def download_fragments(call: CurrentCall, name: str, format: str | None = None) -> Response:
    """A zip of the folder that the command line would write with this `--format`."""
    return await call.in_worker(_fragments, name, format)


@router.get(
    "/v1/services/{name:name}/fragments/{site:name}",
    response_class=Response,
    responses={200: response_spec("A SOL001 NSD.", media_type="application/yaml")},
)
async def download_fragment(call: CurrentCall, name: str, site: str) -> Response:
    """The part of a service that one site runs."""
    return await call.in_worker(_fragment, name, site)


def book_services(context: DeploymentContext, request: PlanningRequest) -> HttpResponse:
    """The operation of a `book` request or job."""
    services, ttl = request.services(context), request.options.get("ttl")
    admission = book(context, services, ttl=ttl, key=request.key, **request.planning)
    content = with_warnings(admission.plan, services)
    require_admitted(admission.plan, content)
    # The client now regards these as booked, so they must not expire.
    for record in admission.existing:
        if ttl is None and record.state == "reserved":
            commit(context, record.name)
    url = f"/v1/services/{quote(services[0].name, safe='')}"
    headers = {"Location": url} if len(services) == 1 else {}
    if admission.replayed:
        headers["Idempotent-Replayed"] = "true"
    is_new = admission.new_plan is not None and bool(admission.new_plan.admitted)
    return HttpResponse.json(content, 201 if is_new else 200, **headers)


def require_admitted(plan: Plan, content: dict[str, Any]) -> None:
    """Raise a 409 problem, with the reasons and the plan, if the plan admits nothing."""
    if not plan.admitted:
        refused = plan.refused
        proved = all(each.code != "not_found" for each in refused.values())
        reasons = [f"{name}: {each.reason}" for name, each in refused.items()]
        code = "does_not_fit" if proved else "no_plan_found"
        raise ProblemError(code, "\n".join(reasons), plan=content)


def remove_service(context: DeploymentContext, request: PlanningRequest) -> HttpResponse:
    """The operation of a `remove` job."""
    # An interrupted attempt may already have removed it.
    with suppress(UnknownServiceError):
        remove(context, request.options["name"], **request.select("force"))
    return HttpResponse(204)


def _release(context: DeploymentContext, name: str, force: bool) -> HttpResponse:
    """Free a service at once, or answer 202 if that may call a VIM and so needs a job."""
    with context.ledger.reading() as view:
        record = context.find(view, name)
        # Deleting an instance by its own name is how a client frees it after a failed operation.
        force = force or is_granted_instance(record)
        require_not_granted(view, () if force else [record])
    if record.state == "active" or record.operation or record.plan_content["instances"]:
        return HttpResponse(202)
    remove(context, name, force=force)
    return HttpResponse(204)


def _find(context: DeploymentContext, name: str) -> ServiceRecord:
    with context.ledger.reading() as view:
        return context.find(view, name)


def _service_response(record: ServiceRecord) -> HttpResponse:
    return HttpResponse.json(
        {"name": record.name, **service_status(record), "plan": record.plan_content}
    )


def _fragments(context: DeploymentContext, name: str, format: str | None) -> HttpResponse:
    record = _find(context, name)
    return zip_fragments(context, record.plan, [record.service], format)


def _fragment(context: DeploymentContext, name: str, site: str) -> HttpResponse:
    record = _find(context, name)
    parts = {
        each.site.name: each for each in cut(record.plan, [record.service], context.infrastructure)
    }
    if site not in parts:
        raise ProblemError("not_found", f"'{name}' runs at {', '.join(parts)}, not at '{site}'")
    return HttpResponse(200, nsd.render(parts[site]), "application/yaml")
