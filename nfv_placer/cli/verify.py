"""`nfv-place verify`: the independent check, on a plan in a file."""

from collections.abc import Sequence
from typing import Any

import click

from nfv_placer.cli import options
from nfv_placer.cli.exits import Exit, leave
from nfv_placer.cli.inputs import read_bookings, read_infrastructure, read_services
from nfv_placer.cli.terminal import print_json, show

EXAMPLES = """\b
Examples:
  nfv-place verify placement/plan.json service.yaml --infra sites.yaml
  nfv-place verify plan.json vendor.csar --with traffic.yaml --json
"""


@click.command(epilog=EXAMPLES, no_args_is_help=True)
@click.argument("plan_file", metavar="PLAN", type=options.PATH)
@options.descriptors
@options.infra
@options.reading
@click.option("--state", metavar="PATH_OR_URL", help="Also count what this ledger has booked.")
@options.as_json
def command(
    plan_file: str,
    descriptors: Sequence[str],
    infra: str | None,
    reading: dict[str, Any],
    state: str | None,
    as_json: bool,
) -> None:
    """Check a plan against its descriptors and infrastructure, working every figure out afresh.

    Exits 0 for a sound plan and 1, listing what is broken, for another. Give the same --with,
    --input, --flavour, --level and --state that the plan was made with.
    """
    from nfv_placer.documents.plans import read_plan
    from nfv_placer.model.consistency import check_batch
    from nfv_placer.verify import find_violations

    plan = read_plan(plan_file)
    services = read_services(descriptors, **reading)
    infrastructure = read_infrastructure(infra, descriptors)
    check_batch(services, infrastructure)
    violations = find_violations(plan, services, infrastructure, read_bookings(state))
    if as_json:
        print_json({"sound": not violations, "violations": violations})
    else:
        from nfv_placer.cli.views.answers import verdict

        show(verdict(plan_file, plan, violations))
    leave(Exit.REFUSED if violations else Exit.DONE)
