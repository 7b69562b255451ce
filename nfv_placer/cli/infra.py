"""The commands that write an infrastructure file: infra import and infra discover."""

import os
from collections.abc import Callable, Sequence
from math import isfinite
from pathlib import Path
from typing import Any

import click

from nfv_placer.cli import options
from nfv_placer.cli.ledger import open_ledger
from nfv_placer.cli.options import PATH, POSITIVE, Pairs, option, pairs_option
from nfv_placer.cli.terminal import notice, print_json, say
from nfv_placer.documents import units
from nfv_placer.model.errors import InputError, Origin

INFRA_EXAMPLES = """\b
Examples:
  nfv-place infra import Geant2012.graphml --cpu 64 --memory 256GiB --out infrastructure.yaml
  nfv-place infra import sites.csv links.csv --out infrastructure.yaml
  nfv-place infra import vnf_price_list.yaml pil_price_list.yaml --out infrastructure.yaml
"""
_SITE_DEFAULTS = ("provider", "cpu", "memory", "cpu_price")
_LINK_DEFAULTS = ("capacity", "latency", "mbps_price")


def _default_option(
    flag: str, field: str, read: Callable[[str], float], what: str
) -> options.Decorator:
    def amount(ctx: click.Context, param: click.Parameter, text: str | None) -> float | None:
        try:
            found = None if text is None else read(text)
        except ValueError as error:
            raise click.BadParameter(f"{error}.") from None
        if found is not None and found < 0:
            raise click.BadParameter(f"{text} is negative.")
        return found

    return option(f"{flag} AMOUNT", f"{what}, if no file gives it.", name=field, callback=amount)


@click.group(epilog=INFRA_EXAMPLES)
def infra_command() -> None:
    """Create an infrastructure file from existing data."""


@infra_command.command(
    "import",
    short_help="From topologies, price lists and tables.",
    epilog=INFRA_EXAMPLES,
    no_args_is_help=True,
)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@option("--out FILE", "The file to write: YAML, or JSON if it ends in .json.", required=True)
@option("--force", "Replace the --out file if it exists.")
@option("--provider NAME", "A site's provider, if no file gives it.")
@_default_option("--cpu", "cpu", units.number, "A site's vCPUs")
@_default_option("--memory", "memory", units.mib, "A site's memory")
@_default_option("--cpu-price", "cpu_price", units.number, "A site's price per vCPU")
@_default_option("--link-capacity", "capacity", units.mbps, "A link's capacity")
@_default_option("--link-price", "mbps_price", units.number, "A link's price per Mbps")
@_default_option("--link-latency", "latency", units.ms, "The latency of a link of unknown length")
@option(
    "--detour", "The ratio of a fibre's length to the great-circle distance.", POSITIVE, default=1.0
)
@pairs_option(
    "--column THEIRS=OURS",
    'Rename a column or attribute, as in "bw=capacity (Gbps)". THEIRS= ignores it.',
    "columns",
)
@option("--decimal", "The tables' decimal mark.", click.Choice(["point", "comma"]))
@option("--encoding NAME", "The encoding of files that are not Unicode.")
@option("--project NAME", "The project to read from OSM's price lists.")
@options.as_json
def import_(
    files: Sequence[str],
    out: str,
    force: bool,
    detour: float,
    columns: Pairs,
    decimal: str | None,
    encoding: str | None,
    project: str | None,
    as_json: bool,
    **defaults: Any,
) -> None:
    """Import topologies, price lists and tables, and report each assumption made.

    Reads GraphML and GML (as in the Internet Topology Zoo), SNDlib's native format and XML, OSM
    PLA's two price lists, and CSV tables of sites and links. All files are merged into one network.
    """
    from nfv_placer.inventory.importers import ImportOptions, import_files
    from nfv_placer.inventory.writer import write_infrastructure

    if os.path.realpath(out) in map(os.path.realpath, files):
        raise InputError("--out names a file that is being imported; choose another", Origin(out))
    sites, links = (
        {key: defaults[key] for key in keys if defaults[key] is not None}
        for keys in (_SITE_DEFAULTS, _LINK_DEFAULTS)
    )
    mark = decimal and {"point": ".", "comma": ","}[decimal]
    choices = ImportOptions(sites, links, detour, dict(columns), mark, encoding, project)
    content, assumptions = import_files(files, choices)
    if not force and Path(out).is_file() and Path(out).stat().st_size:
        raise InputError("the file exists; pass --force to replace it", Origin(out))
    comments = [f"Made by nfv-place infra import from {', '.join(files)}."]
    comments += [f"Assumed: {each.sentence(limit=20)}." for each in assumptions]
    written = write_infrastructure(content, out, comments)
    for assumption in assumptions:
        notice(assumption.sentence(), "warning" if assumption.is_warning else "note")
    counts = {"sites": len(written.sites), "nodes": len(written.nodes), "links": len(written.links)}
    if as_json:
        print_json({"out": out, **counts, "assumptions": [each._asdict() for each in assumptions]})
    else:
        sizes = ", ".join(f"{n:,} {what[:-1] if n == 1 else what}" for what, n in counts.items())
        say(f"Wrote {out}: {sizes}.")


DISCOVER_EXAMPLES = """\b
Examples:
  nfv-place infra discover --cloud hamburg frankfurt --out infrastructure.yaml
  nfv-place infra discover --cloud core:RegionTwo --out infrastructure.yaml
"""


@infra_command.command(
    "discover", short_help="From OpenStack clouds.", epilog=DISCOVER_EXAMPLES, no_args_is_help=True
)
@option(
    "--cloud NAME...",
    "Clouds in clouds.yaml. Each region becomes a site; NAME:REGION selects one region.",
    name="clouds",
    multiple=True,
    required=True,
)
@click.argument("more", metavar="", nargs=-1)
@option("--out FILE", "The file to write or update.", required=True)
@option(
    "--state PATH_OR_URL",
    "Treat only this ledger's servers as nfv-place's. Default: all that nfv-place created.",
    PATH,
)
@options.as_json
def discover(
    clouds: Sequence[str], more: Sequence[str], out: str, state: str | None, as_json: bool
) -> None:
    """Read hosts, zones, flavours, images, quota and free capacity from OpenStack.

    In an existing file, prices, links, racks, comments and other sites are kept.
    """
    from nfv_placer.inventory.writer import InfrastructureFile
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
    with open_ledger(state, None, "") as context, context.ledger.reading() as view:
        groups = [group for each in view.records() for group in (*each.groups, *each.dirty_groups)]
        groups += [each.group for each in view.shared().values() if each.group]
    return {group.label for group in groups}
