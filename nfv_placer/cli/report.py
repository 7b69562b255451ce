"""`nfv-place report`: a plan as a page."""

import os
from pathlib import Path

import click

from nfv_placer.cli import options
from nfv_placer.cli.inputs import read_bookings, read_infrastructure
from nfv_placer.cli.terminal import say
from nfv_placer.model.errors import Origin

EXAMPLES = """\b
Examples:
  nfv-place report placement/plan.json --infra sites.yaml
  nfv-place report plan.json --infra sites.yaml --state state.db --out change.html
"""


@click.command(epilog=EXAMPLES, no_args_is_help=True)
@click.argument("plan_file", metavar="PLAN", type=options.PATH)
@click.option(
    "--infra",
    metavar="FILE",
    type=options.PATH,
    help="The infrastructure that the plan was made for. Default: $NFV_PLACE_INFRA, else "
    "infrastructure.yaml in this folder, else the demo.",
)
@click.option(
    "--state",
    metavar="PATH_OR_URL",
    help="Show what this ledger has booked as the load before the plan.",
)
@click.option(
    "--out",
    metavar="FILE.html",
    type=options.PAGE,
    help="Where the page goes. Default: report.html beside the plan.",
)
def command(plan_file: str, infra: str | None, state: str | None, out: str | None) -> None:
    """Draw a plan as one HTML file that works offline: the map, service graphs, racks and hosts,
    costs, latencies and refusals."""
    from nfv_placer.documents.plans import read_plan
    from nfv_placer.documents.saving import save_file
    from nfv_placer.report import describe_plan, report_page

    plan = read_plan(plan_file)
    infrastructure = read_infrastructure(infra, [os.curdir])
    usage = read_bookings(state)
    page = Path(out) if out else Path(plan_file).with_name(options.USUAL_PAGE)
    save_file(page, report_page(describe_plan(plan, infrastructure, usage, Origin(plan_file))))
    say(f"Wrote {page}.")
