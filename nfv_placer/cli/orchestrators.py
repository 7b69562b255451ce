"""The commands for other orchestrators: osm, and openbaton, which has no placement hook."""

from collections.abc import Sequence
from typing import Any

import click

from nfv_placer.cli import options
from nfv_placer.cli.inputs import print_ignored, read_bookings, read_infrastructure, read_services
from nfv_placer.cli.ledger import open_ledger
from nfv_placer.cli.options import PATH, Pairs, option, pairs_option
from nfv_placer.cli.terminal import (
    ExitCode,
    exit_if_refused,
    exit_with,
    notice,
    print_json,
    say,
    show,
)

OSM_EXAMPLES = """\b
Examples:
  nfv-place osm nsd.yaml --infra sites.yaml --vim-account east --vim-account west --pin 1=east
  nfv-place osm nsd.yaml --infra sites.yaml --latency data=20 --jitter data=5
  nfv-place osm nsd.yaml --infra sites.yaml --config parameters.yaml
"""


@click.command(epilog=OSM_EXAMPLES)
@click.argument("nsd", type=PATH)
@options.infra
@options.bookings
@option(
    "--config FILE",
    "OSM's instantiation parameters: validVimAccounts, vnf and placement-constraints.",
    PATH,
)
@option("--vim-account ID", "A candidate VIM account.", multiple=True)
@pairs_option("--pin MEMBER=ACCOUNT", "Pin a member VNF to an account.")
@pairs_option("--latency VLD=MS", "The maximum latency of a virtual link.")
@pairs_option("--jitter VLD=MS", "The maximum jitter of a virtual link.")
@options.reading
@options.planning
@option("--json", "No effect: the reply is always JSON.", expose_value=False)
def osm_command(
    nsd: str,
    infra: str | None,
    state: str | None,
    config: str | None,
    reading: dict[str, Any],
    planning: dict[str, Any],
    **parameters: Any,
) -> None:
    """Choose a VIM account for each member of an OSM NSD, and print a reply in PLA's format.

    Options override the --config file. Exits 1, with the reason in the reply, if nothing fits.
    """
    from nfv_placer.documents import Table, read_document, tree_of
    from nfv_placer.model.errors import Origin
    from nfv_placer.server.osm import place_for_osm

    (service,) = read_services([nsd], **reading)
    infrastructure = read_infrastructure(infra, [nsd])
    sources = [
        read_document(config).table() if config else Table(),
        tree_of(_parameters(**parameters), Origin("the command line")),
    ]
    planning |= {"usage": read_bookings(state), "fail_on_ignored": reading["fail_on_ignored"]}
    reply = place_for_osm(service, sources, infrastructure, **planning)
    print_json(reply)
    if "reason" in reply:
        notice(reply["reason"], "error")
        exit_with(ExitCode.REFUSED)


def _parameters(vim_account: Sequence[str], pin: Pairs, **bounds: Pairs) -> dict[str, Any]:
    constraints = [
        {"id": link, "link-constraints": {kind: value}}
        for kind, pairs in bounds.items()
        for link, value in pairs
    ]
    return {
        **({"validVimAccounts": list(vim_account)} if vim_account else {}),
        "vnf": [{"member-vnf-index": member, "vimAccountId": account} for member, account in pin],
        "placement-constraints": {"vld-constraints": constraints},
    }


OPENBATON_EXAMPLES = """\b
Examples:
  export OPENBATON_USERNAME=admin OPENBATON_PASSWORD=...
  nfv-place openbaton launch 7f3c0a52 --infra sites.yaml --with traffic.yaml
  nfv-place openbaton terminate branch-office
"""


@click.group(epilog=OPENBATON_EXAMPLES)
def openbaton_command() -> None:
    """Place and launch an NSD that Open Baton has onboarded."""


@openbaton_command.command(
    short_help="Place, book and launch an NSD.", epilog=OPENBATON_EXAMPLES, no_args_is_help=True
)
@click.argument("nsd_id", metavar="NSD_ID")
@options.infra
@options.state
@options.overlays
@options.fail_on_ignored
@option("--name NAME", "Book it under this name. Default: the NSD's name.")
@option("--site SITE", "Use this site's NFVO, if there are several.")
@options.planning
@options.dry_run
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
    with open_ledger(state, infrastructure, "", create=not choices["dry_run"]) as context:
        name, plan, pops, record = openbaton.launch(
            context, nsd_id, overlays=overlays, **choices, **planning
        )
    print_ignored(plan.ignored.get(name, ()))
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
    exit_if_refused(plan.refused)


@openbaton_command.command(no_args_is_help=True)
@click.argument("name")
@options.state
def terminate(name: str, state: str | None) -> None:
    """Delete the NS record that `launch` created, and free its bookings. The NSD stays."""
    from nfv_placer.deployment import openbaton

    with open_ledger(state, None, "") as context:
        openbaton.terminate(context, name)
    say(f"{name} is terminated.")
