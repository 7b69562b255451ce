"""`nfv-place infra`: commands that make an infrastructure file."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import click

from nfv_placer.cli import discover, options
from nfv_placer.cli.terminal import notice, print_json, say
from nfv_placer.documents import units
from nfv_placer.model.errors import InputError, Origin

EXAMPLES = """\b
Examples:
  nfv-place infra import Geant2012.graphml --cpu 64 --memory 256GiB --out infrastructure.yaml
  nfv-place infra import sites.csv links.csv --out infrastructure.yaml
  nfv-place infra import vnf_price_list.yaml pil_price_list.yaml --out infrastructure.yaml
"""
_SITE_DEFAULTS = ("provider", "cpu", "memory", "cpu_price")
_LINK_DEFAULTS = ("capacity", "latency", "mbps_price")


def _default(flag: str, field: str, read: Callable[[str], float], what: str) -> options.Decorator:
    def amount(ctx: click.Context, param: click.Parameter, text: str | None) -> float | None:
        try:
            found = None if text is None else read(text)
        except ValueError as error:
            raise click.BadParameter(f"{error}.") from None
        if found is not None and found < 0:
            raise click.BadParameter(f"{text} is negative.")
        return found

    return click.option(
        flag, field, metavar="AMOUNT", callback=amount, help=f"{what}, where no file gives it."
    )


@click.group(epilog=EXAMPLES)
def command() -> None:
    """Make an infrastructure file from what you already have."""


@command.command(
    "import",
    short_help="From topologies, price lists and tables.",
    epilog=EXAMPLES,
    no_args_is_help=True,
)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@click.option("--out", metavar="FILE", required=True, help="The file to write, as YAML or .json.")
@click.option("--provider", metavar="NAME", help="A site's provider, where no file gives it.")
@_default("--cpu", "cpu", units.number, "A site's vCPUs")
@_default("--memory", "memory", units.mib, "A site's memory")
@_default("--cpu-price", "cpu_price", units.number, "A site's price per vCPU")
@_default("--link-capacity", "capacity", units.mbps, "A link's capacity")
@_default("--link-price", "mbps_price", units.number, "A link's price per Mbps")
@_default("--link-latency", "latency", units.ms, "The latency of a link of unknown length")
@click.option(
    "--detour",
    type=options.Positive(),
    default=1.0,
    show_default=True,
    help="A fibre's length over the great-circle distance.",
)
@click.option(
    "--column",
    "columns",
    metavar="THEIRS=OURS",
    multiple=True,
    callback=options.pairs,
    help='Read a column or attribute as another, such as "bw=capacity (Gbps)". THEIRS= skips it.',
)
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The tables' decimal mark.")
@click.option("--encoding", metavar="NAME", help="The code page of files that are not Unicode.")
@click.option("--project", metavar="NAME", help="The project to read from OSM's price lists.")
@options.as_json
def import_(
    files: Sequence[str],
    out: str,
    detour: float,
    columns: list[tuple[str, str]],
    decimal: str | None,
    encoding: str | None,
    project: str | None,
    as_json: bool,
    **defaults: Any,
) -> None:
    """Import topologies, price lists and tables, and report each assumption made.

    Reads GraphML and GML (as in the Internet Topology Zoo), SNDlib's native format and XML, OSM
    PLA's two price lists, and CSV tables of sites and of links. Several files make one network.
    """
    from nfv_placer.inventory.importing import Choices, import_files
    from nfv_placer.inventory.writing import write_infrastructure

    if os.path.realpath(out) in map(os.path.realpath, files):
        raise InputError("--out names a file that is being imported; choose another", Origin(out))
    sites, links = (
        {key: defaults[key] for key in keys if defaults[key] is not None}
        for keys in (_SITE_DEFAULTS, _LINK_DEFAULTS)
    )
    mark = decimal and {"point": ".", "comma": ","}[decimal]
    choices = Choices(sites, links, detour, dict(columns), mark, encoding, project)
    content, assumptions = import_files(files, choices)
    comments = [f"Made by nfv-place infra import from {', '.join(files)}."]
    comments += [f"Assumed: {each.sentence(most=20)}." for each in assumptions]
    written = write_infrastructure(content, out, comments)
    for assumption in assumptions:
        notice(assumption.sentence(), "warning" if assumption.is_warning else "note")
    counts = {"sites": len(written.sites), "nodes": len(written.nodes), "links": len(written.links)}
    if as_json:
        print_json({"out": out, **counts, "assumptions": [each._asdict() for each in assumptions]})
    else:
        sizes = ", ".join(f"{n:,} {what[:-1] if n == 1 else what}" for what, n in counts.items())
        say(f"Wrote {out}: {sizes}.")


command.add_command(discover.command)
