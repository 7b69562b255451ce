"""The routes that plan and book nothing: plans, and placements for ETSI OSM."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from fastapi import APIRouter, Response
from pydantic import BaseModel, ConfigDict, Field

from nfv_placer.deployment import DeploymentContext
from nfv_placer.descriptors import parse_service
from nfv_placer.documents import parse_document, plain
from nfv_placer.fragments import write_plan
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.planner import place
from nfv_placer.server.handlers import CurrentCall
from nfv_placer.server.openapi import QUEUED, body_spec, planning_spec, response_spec
from nfv_placer.server.osm import place_for_osm
from nfv_placer.server.responses import ZIP, HttpResponse
from nfv_placer.server.uploads import PlanningRequest, inline_file

router = APIRouter(tags=["plans"])


class PlanningQuery(BaseModel):
    """Query parameters with the same meaning as the command line's options."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    objective: str | None = None
    strategy: str | None = None
    time_limit: float | None = Field(None, gt=0, description="In seconds; 30 by default.")
    premium_weight: float | None = None
    best_effort_weight: float | None = None
    preference_scale: Literal["two_level", "graded"] | None = None
    flavour: str | None = None
    level: str | None = None
    fail_on_ignored: bool | None = Field(None, description="400 if a demand or rule is ignored.")
    name: str | None = Field(None, min_length=1, description="Replaces the descriptor's name.")


class PlanQuery(PlanningQuery):
    """The query parameters of a plan."""

    fragments: str | None = Field(None, description="Respond with a zip in this format.")


@router.post(
    "/v1/plans",
    responses={200: response_spec("The plan.", "Plan"), **QUEUED},
    openapi_extra=planning_spec(PlanQuery),
)
async def plan(call: CurrentCall) -> Response:
    """Plan on the free capacity, and book nothing."""
    return await call.run_or_queue(make_plan, "plan", call.parse(PlanQuery))


def make_plan(context: DeploymentContext, request: PlanningRequest) -> HttpResponse:
    """The operation of a `plan` request or job."""
    services = request.services(context)
    plan = place(services, context.infrastructure, usage=context.ledger.usage(), **request.planning)
    if "fragments" in request.options:
        return zip_fragments(context, plan, services, request.options["fragments"])
    return HttpResponse.json(with_warnings(plan, services))


def with_warnings(plan: Plan, services: Sequence[Service]) -> dict[str, Any]:
    """The plan as JSON values, with the readers' warnings at the start of its notes."""
    content = plan.to_dict()
    if warnings := [warning for service in services for warning in service.warnings]:
        content["notes"] = [*warnings, *content.get("notes", ())]
    return content


def zip_fragments(
    context: DeploymentContext, plan: Plan, services: Sequence[Service], format: str | None
) -> HttpResponse:
    """A zip of the folder that the command line writes."""
    archive = BytesIO()
    with TemporaryDirectory() as folder, ZipFile(archive, "w") as zip_file:
        for path in write_plan(plan, services, context.infrastructure, folder, format=format):
            entry = ZipInfo(path.relative_to(Path(folder)).as_posix())
            entry.external_attr = 0o644 << 16
            zip_file.writestr(entry, path.read_bytes(), ZIP_DEFLATED)
    return HttpResponse(200, archive.getvalue(), ZIP)


_OSM_REQUEST = {
    "type": "object",
    "required": ["nsd"],
    "properties": {
        "nslcmopId": {"type": "string"},
        "nsd": {"type": ["object", "string"]},
        "vnfds": {"type": "array", "items": {"type": ["object", "string"]}},
        "validVimAccounts": {"type": "array", "items": {"type": "string"}},
        "vnf": {"type": "array", "items": {"type": "object"}},
        "placement-constraints": {"type": "object"},
    },
}


@router.post(
    "/v1/osm/placements",
    tags=["OSM"],
    openapi_extra=planning_spec(PlanningQuery, body_spec(_OSM_REQUEST)),
)
async def place_osm_service(call: CurrentCall) -> Response:
    """Choose a VIM account for each member, and reply like OSM's PLA. Books nothing."""
    request = call.parse(PlanningQuery)
    return await call.in_worker(_place_osm, request, seconds=request.options["time_limit"])


def _place_osm(context: DeploymentContext, request: PlanningRequest) -> HttpResponse:
    parameters = parse_document(request.body, "request").table()
    if parameters.get("nsd") is None:
        raise parameters.error("nsd", "the NSD is required, as a mapping or as a file's text")
    files = enumerate(plain(parameters.sequence("vnfds")), 1)
    vnfds = {f"vnfd-{number}.yaml": each for number, each in files}
    service = parse_service(
        _osm_file(plain(parameters["nsd"]), "nsd", "nsd.yaml"),
        name="nsd.yaml",
        attachments={name: _osm_file(each, "vnfd", name) for name, each in vnfds.items()},
        **request.select("flavour", "level"),
    )
    planning: dict[str, Any] = dict(request.planning, usage=context.ledger.usage())
    planning |= request.select("fail_on_ignored")
    reply = place_for_osm(service, [parameters], context.infrastructure, **planning)
    return HttpResponse.json(reply)


def _osm_file(content: object, kind: str, name: str) -> bytes:
    """Restore a file's top-level key, which OSM's database and API omit."""
    is_bare = isinstance(content, list) or (isinstance(content, dict) and "id" in content)
    return inline_file({kind: content} if is_bare else content, name)
