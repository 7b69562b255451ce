"""`nfv-place openbaton`: placement for an orchestrator that has no hook for it."""

from collections.abc import Sequence
from typing import Any

import click

from nfv_placer.cli import options
from nfv_placer.cli import state as ledger
from nfv_placer.cli.exits import Exit, leave
from nfv_placer.cli.inputs import read_infrastructure
from nfv_placer.cli.terminal import notice, print_json, say, show

EXAMPLES = """\b
Examples:
  export OPENBATON_USERNAME=admin OPENBATON_PASSWORD=...
  nfv-place openbaton launch 7f3c0a52 --infra sites.yaml --with traffic.yaml
  nfv-place openbaton terminate branch-office
"""


@click.group(epilog=EXAMPLES)
def command() -> None:
    """Place and launch an NSD that Open Baton has onboarded."""


@command.command(short_help="Place, book and launch an NSD.", epilog=EXAMPLES, no_args_is_help=True)
@click.argument("nsd_id", metavar="NSD_ID")
@options.infra
@ledger.state
@click.option(
    "--with",
    "overlays",
    metavar="FILE",
    type=options.PATH,
    multiple=True,
    help="Lay these endpoints and policies over the NSD. Repeatable.",
)
@click.option("--name", metavar="NAME", help="Book it under this name. Default: the NSD's.")
@click.option("--site", metavar="SITE", help="Use this site's NFVO, where there are several.")
@options.planning
@ledger.dry_run
@options.as_json
def launch(
    nsd_id: str,
    infra: str | None,
    state: str | None,
    overlays: Sequence[str],
    planning: dict[str, Any],
    as_json: bool,
    **choices: Any,
) -> None:
    """Fetch an NSD, place and book it, and launch it with one PoP for each VDU.

    Exits 1 if it does not fit, and 3, with nothing left running, if the launch fails.
    """
    from nfv_placer.deployment import openbaton

    infrastructure = read_infrastructure(infra)
    with ledger.opened(state, infrastructure, "", create=not choices["dry_run"]) as context:
        name, plan, pops, record = openbaton.launch(
            context, nsd_id, overlays=overlays, **choices, **planning
        )
    for note in plan.notes:
        notice(note)
    if as_json:
        print_json({**plan.to_dict(), "openbaton": {"record": record, "vduVimInstances": pops}})
    else:
        from nfv_placer.cli.views.layout import table
        from nfv_placer.cli.views.plan import render

        show(
            [
                *render(plan),
                *(table(("VDU", "PoP"), [(v, *p) for v, p in pops.items()]) if pops else ()),
            ]
        )
        if pops:
            say(f"{name} runs as record {record}." if record else "This was a dry run.")
    leave(Exit.REFUSED if plan.refused else Exit.DONE)


@command.command(no_args_is_help=True)
@click.argument("name")
@ledger.state
def terminate(name: str, state: str | None) -> None:
    """Delete the record that `launch` made, and free its bookings. The NSD stays onboarded."""
    from nfv_placer.deployment import openbaton

    with ledger.opened(state, None, "") as context:
        openbaton.terminate(context, name)
    say(f"{name} is terminated.")
