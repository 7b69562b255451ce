"""`nfv-place infra discover`."""

from collections.abc import Sequence
from math import isfinite

import click

from nfv_placer.cli import options
from nfv_placer.cli.terminal import notice, print_json, say

EXAMPLES = """\b
Examples:
  nfv-place infra discover --cloud hamburg frankfurt --out infrastructure.yaml
  nfv-place infra discover --cloud core:RegionTwo --out infrastructure.yaml
"""


@click.command(
    "discover", short_help="From OpenStack clouds.", epilog=EXAMPLES, no_args_is_help=True
)
@click.option(
    "--cloud",
    "clouds",
    metavar="NAME...",
    multiple=True,
    required=True,
    help="Clouds of clouds.yaml. Each region becomes a site; NAME:REGION takes only that one.",
)
@click.argument("more", metavar="", nargs=-1)
@click.option("--out", metavar="FILE", required=True, help="The file to write, or to update.")
@click.option(
    "--state",
    metavar="PATH_OR_URL",
    type=options.PATH,
    help="Count only this ledger's servers as ours. Default: all that nfv-place made.",
)
@options.as_json
def command(
    clouds: Sequence[str], more: Sequence[str], out: str, state: str | None, as_json: bool
) -> None:
    """Read hosts, zones, flavours, images, quota and free capacity from OpenStack.

    In an existing file, prices, links, racks, comments and other sites are kept.
    """
    from nfv_placer.inventory.updating import InfrastructureFile
    from nfv_placer.vim.openstack.discovery import discover

    file = InfrastructureFile(out)
    labels = None if state is None else _labels(state)
    found = discover([*clouds, *more], file.infrastructure.sites, file.entries, labels)
    infrastructure, copy = file.update({name: each.entry for name, each in found.items()})
    if copy:
        notice(f"the layout of {out} could not be kept; its comments are in {copy}", "warning")
    linked = {end for link in infrastructure.links.values() for end in (link.a, link.b)}
    summary = {}
    for name, (_, findings, notes) in found.items():
        site = infrastructure.sites[name]
        if name not in file.entries and name not in linked:
            notes.append(
                "add its prices, its links and, for traffic that leaves it, vim.transit_network"
            )
        for note in notes:
            notice(f"{name}: {note}")
        summary[name] = {
            "hosts": None if findings.hosts is None else len(findings.hosts),
            "zones": len(findings.zones),
            "flavours": len(site.flavours),
            "images": len(findings.images),
            "cpu": site.capacity.cpu if isfinite(site.capacity.cpu) else None,
        }
    if as_json:
        sites = {name: counts | {"notes": found[name].notes} for name, counts in summary.items()}
        print_json({"out": out, "sites": sites})
        return
    from nfv_placer.cli.views.layout import count

    for name, counts in summary.items():
        words = {kind: "vCPU" if kind == "cpu" else kind[:-1] for kind in counts}
        known = (count(int(n), words[kind]) for kind, n in counts.items() if n is not None)
        say(f"{name}: {', '.join(known)}")
    say(f"Wrote {out}.")


def _labels(state: str) -> set[str]:
    from nfv_placer.cli.state import opened

    with opened(state, None, "") as context, context.ledger.reading() as view:
        parts = [part for each in view.records() for part in (*each.parts, *each.touched)]
        parts += [each.part for each in view.shared().values() if each.part]
    return {part.label for part in parts}
