"""Bookings and reservations."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Response
from pydantic import Field

from nfv_placer.deployment import Context, UnknownServiceError, book, commit, remove, status
from nfv_placer.deployment.status import service_status
from nfv_placer.fragments import cut
from nfv_placer.fragments.writers import nsd
from nfv_placer.ledger.records import Record
from nfv_placer.model.plan import Plan
from nfv_placer.server.granting.plans import require_not_followed, vacate
from nfv_placer.server.orders import Order
from nfv_placer.server.problems import ZIP, ProblemError, Reply
from nfv_placer.server.routes.plans import Planning, with_warnings, zipped
from nfv_placer.server.runtime.access import OPERATOR
from nfv_placer.server.runtime.calls import Call, in_path
from nfv_placer.server.runtime.description import QUEUED, answer, ordered

router = APIRouter(tags=["services"])

# How long DELETE waits for the VIMs before it answers with a job.
REMOVAL_SECONDS = 10


class BookingQuery(Planning):
    ttl: float | None = Field(None, gt=0, description="Only reserve, for this many seconds.")


@router.post(
    "/v1/services",
    status_code=201,
    responses={201: answer("Booked.", "Plan"), 200: answer("Booked before.", "Plan"), **QUEUED},
    openapi_extra=ordered(BookingQuery),
)
async def create_services(call: Call) -> Response:
    """Plan, and book what fits. 409 with the reason if nothing does."""
    return await call.run_or_queue(book_services, "book", call.order(BookingQuery))


@router.get("/v1/services")
async def list_services(call: Call) -> Response:
    """Your services, as `nfv-place status --json` prints them."""
    return await call.look(lambda it: Reply.json(status(it, everyone=it.tenant == OPERATOR)))


@router.get("/v1/services/{name:name}")
async def show_service(call: Call, name: str) -> Response:
    """One service's state, and its plan."""
    return await call.look(lambda context: _shown(_find(context, name)))


@router.post("/v1/services/{name:name}/commit")
async def commit_service(call: Call, name: str) -> Response:
    """Make a reservation last. 404 if it has expired."""
    return await call.look(lambda context: _shown(commit(context, name)))


@router.delete("/v1/services/{name:name}", status_code=204, responses=QUEUED)
async def delete_service(call: Call, name: str, force: bool = False) -> Response:
    """Free a booking or a reservation, and delete whatever we run at the VIMs.

    One whose VNFs a VNF manager runs is freed only by `force`.
    """
    response = await call.look(_release, name, force)
    if response.status_code == 202:
        queued = await call.queue("remove", Order(options={"name": name}))
        return await call.outcome(queued, REMOVAL_SECONDS)
    return response


@router.get(
    "/v1/services/{name:name}/fragments",
    response_class=Response,
    responses={200: answer("plan.json, and each site's fragment.", media_type=ZIP)},
)
async def download_fragments(call: Call, name: str, format: str | None = None) -> Response:
    """The folder that the command line would write, with its `--format`."""
    return await call.run(_fragments, name, format)


@router.get(
    "/v1/services/{name:name}/fragments/{site:name}",
    response_class=Response,
    responses={200: answer("A SOL001 NSD.", media_type="application/yaml")},
)
async def download_fragment(call: Call, name: str, site: str) -> Response:
    """The part of a service that one site runs."""
    return await call.run(_fragment, name, site)


def book_services(context: Context, order: Order) -> Reply:
    services, ttl = order.services(context), order.options.get("ttl")
    admission = book(context, services, ttl=ttl, key=order.key, **order.planning)
    content = with_warnings(admission.plan, services)
    require_admitted(admission.plan, content)
    # The client is about to take these for booked, so they must not expire.
    for record in admission.known:
        if ttl is None and record.state == "reserved":
            commit(context, record.name)
    headers = (
        {"Location": f"/v1/services/{in_path(services[0].name)}"} if len(services) == 1 else {}
    )
    if admission.replayed:
        headers["Idempotent-Replayed"] = "true"
    is_new = admission.fresh is not None and bool(admission.fresh.admitted)
    return Reply.json(content, 201 if is_new else 200, **headers)


def require_admitted(plan: Plan, content: dict[str, Any]) -> None:
    if not plan.admitted:
        refused = plan.refused
        proved = all(each.code != "not_found" for each in refused.values())
        reasons = [f"{name}: {each.reason}" for name, each in refused.items()]
        code = "does_not_fit" if proved else "no_plan_found"
        raise ProblemError(code, "\n".join(reasons), plan=content)


def dismantle(context: Context, order: Order) -> Reply:
    # An interrupted attempt may have got that far.
    with suppress(UnknownServiceError):
        remove(context, order.options["name"])
    return Reply(204)


def _release(context: Context, name: str, force: bool) -> Reply:
    """202 where a VIM may have to be called, which is a job's work."""
    if force:
        vacate(context, name)
    require_not_followed(context, [name])
    record = _find(context, name)
    if record.state == "active" or record.doing or record.plan_content["instances"]:
        return Reply(202)
    remove(context, name)
    return Reply(204)


def _find(context: Context, name: str) -> Record:
    with context.ledger.reading() as view:
        return context.find(view, name)


def _shown(record: Record) -> Reply:
    return Reply.json({"name": record.name, **service_status(record), "plan": record.plan_content})


def _fragments(context: Context, name: str, format: str | None) -> Reply:
    record = _find(context, name)
    return zipped(context, record.plan, [record.service], format)


def _fragment(context: Context, name: str, site: str) -> Reply:
    record = _find(context, name)
    parts = {
        each.site.name: each for each in cut(record.plan, [record.service], context.infrastructure)
    }
    if site not in parts:
        raise ProblemError("not_found", f"'{name}' runs at {', '.join(parts)}, not at '{site}'")
    return Reply(200, nsd.render(parts[site]), "application/yaml")
