"""The routes of the live page, which shows the ledger in the report's layout."""

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from nfv_placer.deployment import DeploymentContext
from nfv_placer.deployment.status import display_name
from nfv_placer.model.usage import UsageCounter
from nfv_placer.report import describe_ledger, live_page
from nfv_placer.server.auth import OPERATOR
from nfv_placer.server.handlers import CurrentCall
from nfv_placer.server.responses import HttpResponse

router = APIRouter(tags=["page"])


@router.get("/", response_class=HTMLResponse)
def page() -> Response:
    """The page. It holds no data, so it needs no token; it asks the user for one."""
    return HTMLResponse(live_page("v1/report"), headers={"X-Frame-Options": "DENY"})


@router.get("/v1/report")
async def report(call: CurrentCall) -> Response:
    """The data that the page draws. Its format may change with the page."""
    return await call.in_worker(_report_data)


def _report_data(context: DeploymentContext) -> HttpResponse:
    infrastructure, sees_all = context.infrastructure, context.tenant == OPERATOR
    with context.ledger.reading() as view:
        records = view.records(None if sees_all else context.tenant)
    shown = {display_name(context, each): each for each in records}
    # Sum these records instead of reading the totals: consistent, and it hides other tenants.
    counter = UsageCounter()
    for record in records:
        counter.book(record.placement, record.plan.instances, infrastructure)
    placements = {name: each.placement for name, each in shown.items()}
    states = {name: each.operation or each.state for name, each in shown.items()}
    ignored = {name: each.plan.ignored.get(each.name, ()) for name, each in shown.items()}
    content = describe_ledger(placements, infrastructure, counter.usage, states, ignored)
    return HttpResponse.json(content)
