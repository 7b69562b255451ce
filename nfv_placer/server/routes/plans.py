"""Plans that book nothing."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from fastapi import APIRouter, Response
from pydantic import BaseModel, ConfigDict, Field

from nfv_placer.deployment import Context
from nfv_placer.fragments import write_plan
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.planner import place
from nfv_placer.server.orders import Order
from nfv_placer.server.problems import ZIP, Reply
from nfv_placer.server.runtime.calls import Call
from nfv_placer.server.runtime.description import QUEUED, answer, ordered

router = APIRouter(tags=["plans"])


class Planning(BaseModel):
    """The command line's options of the same names."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    objective: str | None = None
    strategy: str | None = None
    time_limit: float | None = Field(None, gt=0, description="In seconds; 30 by default.")
    premium_weight: float | None = None
    best_effort_weight: float | None = None
    preference_scale: Literal["two_level", "graded"] | None = None
    flavour: str | None = None
    level: str | None = None
    name: str | None = Field(None, min_length=1, description="Instead of the descriptor's own.")


class PlanQuery(Planning):
    fragments: str | None = Field(
        None, description="Answer with a zip of fragments in this format."
    )


@router.post(
    "/v1/plans",
    responses={200: answer("The plan.", "Plan"), **QUEUED},
    openapi_extra=ordered(PlanQuery),
)
async def plan(call: Call) -> Response:
    """Plan around what is booked, and book nothing."""
    return await call.run_or_queue(make_plan, "plan", call.order(PlanQuery))


def make_plan(context: Context, order: Order) -> Reply:
    services = order.services(context)
    made = place(services, context.infrastructure, usage=context.ledger.usage(), **order.planning)
    if "fragments" in order.options:
        return zipped(context, made, services, order.options["fragments"])
    return Reply.json(with_warnings(made, services))


def with_warnings(made: Plan, services: Sequence[Service]) -> dict[str, Any]:
    """A client has no standard error, so what the readers noticed joins the plan's notes."""
    content = made.to_dict()
    if warnings := [warning for service in services for warning in service.warnings]:
        content["notes"] = [*warnings, *content.get("notes", ())]
    return content


def zipped(context: Context, made: Plan, services: Sequence[Service], format: str | None) -> Reply:
    """The folder that the command line writes."""
    archive = BytesIO()
    with TemporaryDirectory() as folder, ZipFile(archive, "w") as zipping:
        for path in write_plan(made, services, context.infrastructure, folder, format=format):
            entry = ZipInfo(path.relative_to(Path(folder)).as_posix())
            entry.external_attr = 0o644 << 16
            zipping.writestr(entry, path.read_bytes(), ZIP_DEFLATED)
    return Reply(200, archive.getvalue(), ZIP)
