"""`nfv-place deploy`."""

from collections.abc import Sequence
from typing import Any

import click

from nfv_placer.cli import options
from nfv_placer.cli import state as ledger
from nfv_placer.cli.exits import Exit, leave
from nfv_placer.cli.inputs import read_infrastructure, read_services
from nfv_placer.cli.terminal import notice, print_json, show

EXAMPLES = """\b
Examples:
  nfv-place deploy service.yaml --infra sites.yaml --dry-run
  nfv-place deploy gold.yaml bronze.yaml --infra sites.yaml --state state.db
"""


@click.command("deploy", epilog=EXAMPLES)
@options.descriptors
@options.infra
@ledger.state
@ledger.tenant
@options.reading
@options.planning
@ledger.retries
@ledger.dry_run
@options.as_json
def command(
    descriptors: Sequence[str],
    infra: str | None,
    state: str | None,
    tenant: str,
    reading: dict[str, Any],
    planning: dict[str, Any],
    retries: int,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Place services on what is free, book them, and start them at their sites' VIMs.

    If a VIM fails, every site is undone and the batch is planned again. To deploy the same service
    again changes nothing; to change one, use `replan`.

    Exits 1 if a service does not fit, and 3 if a VIM or the ledger fails.
    """
    from nfv_placer.deployment import deploy

    services = read_services(descriptors, **reading)
    infrastructure = read_infrastructure(infra, descriptors)
    with ledger.opened(state, infrastructure, tenant, create=not dry_run) as context:
        admission = deploy(context, services, retries=retries, dry_run=dry_run, **planning)
    plan = admission.plan
    for note in admission.fresh.notes if admission.fresh else ():
        notice(note)
    outcomes = dict.fromkeys(plan.admitted, "planned" if dry_run else "deployed")
    outcomes |= {each.name: "unchanged" for each in admission.known if each.state == "active"}
    outcomes |= dict.fromkeys(plan.refused, "refused")

    if as_json:
        print_json({**plan.to_dict(), "deployment": outcomes})
    else:
        from nfv_placer.cli.views import deployment as view

        show(view.deployed(admission, outcomes, infrastructure))
    leave(Exit.REFUSED if plan.refused else Exit.DONE)
