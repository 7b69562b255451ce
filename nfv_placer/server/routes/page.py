"""The live ledger, in the report's page."""

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from nfv_placer.deployment import Context
from nfv_placer.deployment.status import shown_name
from nfv_placer.model.usage import UsageCounter
from nfv_placer.report import describe_ledger, live_page
from nfv_placer.server.problems import Reply
from nfv_placer.server.runtime.access import OPERATOR
from nfv_placer.server.runtime.calls import Call

router = APIRouter(tags=["page"])


@router.get("/", response_class=HTMLResponse)
def page() -> Response:
    """A page that holds no data, and so needs no token. It asks for one."""
    return HTMLResponse(live_page("v1/report"), headers={"X-Frame-Options": "DENY"})


@router.get("/v1/report")
async def report(call: Call) -> Response:
    """What the page draws. Its shape may change with the page."""
    return await call.run(_described)


def _described(context: Context) -> Reply:
    infrastructure, sees_all = context.infrastructure, context.tenant == OPERATOR
    with context.ledger.reading() as view:
        records = view.records(None if sees_all else context.tenant)
    shown = {shown_name(context, each): each for each in records}
    # The records' own sum, which is of the same moment and tells a tenant nothing of others.
    tally = UsageCounter()
    for record in records:
        tally.book(record.placement, record.plan.instances, infrastructure)
    placements = {name: each.placement for name, each in shown.items()}
    states = {name: each.doing or each.state for name, each in shown.items()}
    return Reply.json(describe_ledger(placements, infrastructure, tally.usage, states))
