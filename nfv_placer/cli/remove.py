"""`nfv-place remove`."""

from collections.abc import Sequence

import click

from nfv_placer.cli import options
from nfv_placer.cli import state as ledger
from nfv_placer.cli.inputs import read_infrastructure
from nfv_placer.cli.terminal import print_json, say

EXAMPLES = """\b
Examples:
  nfv-place remove branch-office --infra sites.yaml
  nfv-place remove branch-office --lost hamburg
"""


@click.command("remove", epilog=EXAMPLES)
@click.argument("name", required=False)
@ledger.optional_infra
@ledger.state
@ledger.tenant
@ledger.lost
@click.option(
    "--leftovers",
    is_flag=True,
    help="Delete what earlier failures left behind, at sites that were given up too.",
)
@options.as_json
def command(
    name: str | None,
    infra: str | None,
    state: str | None,
    tenant: str,
    lost: Sequence[str],
    leftovers: bool,
    as_json: bool,
) -> None:
    """Delete the service NAME from every site, and free its bookings.

    A shared instance goes with its last tenant. If a VIM fails, this exits 3 and the service stays
    booked, as "removing", until a later command succeeds.
    """
    if name is None and not leftovers:
        raise click.UsageError("Name a service, or pass --leftovers.")

    from nfv_placer.deployment import UnknownServiceError, clear_leftovers, recover, remove

    infrastructure = read_infrastructure(infra) if infra else None
    with ledger.opened(state, infrastructure, tenant, lost) as context:
        # Recovery comes second, since it could take away the very service that is named.
        try:
            if name is not None:
                remove(context, name)
        except UnknownServiceError:
            recover(context)
            raise
        if leftovers:
            clear_leftovers(context)
        else:
            recover(context)

    if as_json:
        print_json({"removed": [] if name is None else [name]})
    else:
        say("No leftovers remain." if name is None else f"Removed {name}.")
