"""`nfv-place osm`."""

from collections.abc import Sequence
from typing import Any

import click

from nfv_placer.cli import options
from nfv_placer.cli.exits import Exit, leave
from nfv_placer.cli.inputs import read_bookings, read_infrastructure, read_services
from nfv_placer.cli.terminal import notice, print_json

EXAMPLES = """\b
Examples:
  nfv-place osm nsd.yaml --infra sites.yaml --vim-account east --vim-account west --pin 1=east
  nfv-place osm nsd.yaml --infra sites.yaml --latency data=20 --jitter data=5
  nfv-place osm nsd.yaml --infra sites.yaml --config parameters.yaml
"""

Pairs = Sequence[tuple[str, str]]


def _pairs(name: str, metavar: str, meaning: str) -> options.Decorator:
    return click.option(
        name, metavar=metavar, multiple=True, callback=options.pairs, help=f"{meaning} Repeatable."
    )


@click.command("osm", epilog=EXAMPLES)
@click.argument("nsd", type=options.PATH)
@options.infra
@click.option("--state", metavar="PATH_OR_URL", help="Plan around what this ledger has booked.")
@click.option(
    "--config",
    metavar="FILE",
    type=options.PATH,
    help="OSM's instantiation parameters: validVimAccounts, vnf and placement-constraints.",
)
@click.option("--vim-account", metavar="ID", multiple=True, help="A candidate. Repeatable.")
@_pairs("--pin", "MEMBER=ACCOUNT", "Keep a member VNF at an account.")
@_pairs("--latency", "VLD=MS", "The most latency on a virtual link.")
@_pairs("--jitter", "VLD=MS", "The most jitter on a virtual link.")
@options.reading
@options.planning
@click.option("--json", is_flag=True, expose_value=False, help="The reply is JSON in any case.")
def command(
    nsd: str,
    infra: str | None,
    state: str | None,
    config: str | None,
    reading: dict[str, Any],
    planning: dict[str, Any],
    **stated: Any,
) -> None:
    """Choose a VIM account for each member of an OSM NSD, and print the reply that PLA would.

    Options win over the --config file. Exits 1, with the reason in the reply, if nothing fits.
    """
    from nfv_placer.documents import Table, read_document, tree_of
    from nfv_placer.model.errors import Origin
    from nfv_placer.server.osm import place_for_osm

    (service,) = read_services([nsd], **reading)
    infrastructure = read_infrastructure(infra, [nsd])
    layers = [
        read_document(config).table() if config else Table(),
        tree_of(_parameters(**stated), Origin("the command line")),
    ]
    reply = place_for_osm(service, layers, infrastructure, usage=read_bookings(state), **planning)
    print_json(reply)
    if "reason" in reply:
        notice(reply["reason"], "error")
        leave(Exit.REFUSED)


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
