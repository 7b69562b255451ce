"""The commands that examine a descriptor or a plan: inspect, verify and report."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from nfv_placer.cli import options
from nfv_placer.cli.inputs import read_bookings, read_infrastructure, read_services
from nfv_placer.cli.options import HTML_FILE, PATH, option
from nfv_placer.cli.terminal import exit_if_refused, notice, print_json, say, show
from nfv_placer.model.errors import Origin

INSPECT_EXAMPLES = """\b
Examples:
  nfv-place inspect service.yaml
  nfv-place inspect vendor.csar --with traffic.yaml --level large --json
  nfv-place inspect service.yaml --infra sites.yaml
"""


@click.command(epilog=INSPECT_EXAMPLES, no_args_is_help=True)
@click.argument("descriptor", type=PATH)
@option("--infra FILE", "Also show each VNF's allowed sites, and its flavours there.", PATH)
@options.reading
@options.as_json
def inspect_command(
    descriptor: str, infra: str | None, reading: dict[str, Any], as_json: bool
) -> None:
    """Show a service's VNFs, traffic and rules, and how each figure is derived. Places nothing."""
    from nfv_placer.inspection import describe

    [service] = read_services([descriptor], **reading)
    description = describe(service, None if infra is None else read_infrastructure(infra))
    for warning in description["warnings"][len(service.warnings) :]:
        notice(warning)
    if as_json:
        print_json(description)
    else:
        from nfv_placer.cli.views.service import render

        show(render(description))


VERIFY_EXAMPLES = """\b
Examples:
  nfv-place verify placement/plan.json service.yaml --infra sites.yaml
  nfv-place verify plan.json vendor.csar --with traffic.yaml --json
"""


@click.command(epilog=VERIFY_EXAMPLES, no_args_is_help=True)
@click.argument("plan_file", metavar="PLAN", type=PATH)
@options.descriptors
@options.infra
@options.reading
@options.bookings
@options.as_json
def verify_command(
    plan_file: str,
    descriptors: Sequence[str],
    infra: str | None,
    reading: dict[str, Any],
    state: str | None,
    as_json: bool,
) -> None:
    """Check a plan against its descriptors and infrastructure, recomputing every figure.

    Pass the same --with, --input, --flavour, --level and --state that the plan was made with.

    Exits 0 for a sound plan, 1 with a list of violations for a broken one, and 2 if the check of a
    custom rule is not installed.
    """
    from nfv_placer.documents.plans import read_plan
    from nfv_placer.model.consistency import check_batch
    from nfv_placer.model.matching import match_names
    from nfv_placer.verify import find_violations

    plan = read_plan(plan_file)
    services = read_services(descriptors, **reading)
    infrastructure = read_infrastructure(infra, descriptors)
    services = [match_names(each, infrastructure) for each in services]
    check_batch(services, infrastructure)
    violations = find_violations(plan, services, infrastructure, read_bookings(state))
    if as_json:
        print_json({"sound": not violations, "violations": violations})
    else:
        from nfv_placer.cli.views.plan import verdict

        show(verdict(plan_file, plan, violations))
    exit_if_refused(violations)


REPORT_EXAMPLES = """\b
Examples:
  nfv-place report placement/plan.json --infra sites.yaml
  nfv-place report plan.json --infra sites.yaml --state state.db --out change.html
"""


@click.command(epilog=REPORT_EXAMPLES, no_args_is_help=True)
@click.argument("plan_file", metavar="PLAN", type=PATH)
@option(
    "--infra FILE",
    "The infrastructure that the plan was made for. Default: $NFV_PLACE_INFRA, else "
    "infrastructure.yaml in this folder, else the demo.",
    PATH,
)
@options.bookings
@option("--out FILE.html", "The file to write. Default: report.html beside the plan.", HTML_FILE)
def report_command(plan_file: str, infra: str | None, state: str | None, out: str | None) -> None:
    """Draw a plan as one HTML file that works offline.

    It shows the map, service graphs, racks and hosts, costs, latencies and refusals.
    """
    from nfv_placer.documents.files import save_file
    from nfv_placer.documents.plans import read_plan
    from nfv_placer.report import describe_plan, report_page

    plan = read_plan(plan_file)
    infrastructure = read_infrastructure(infra, [os.curdir])
    usage = read_bookings(state)
    page = Path(out) if out else Path(plan_file).with_name(options.DEFAULT_REPORT)
    save_file(page, report_page(describe_plan(plan, infrastructure, usage, Origin(plan_file))))
    say(f"Wrote {page}.")
