"""`nfv-place inspect`: what a descriptor was understood to mean."""

from typing import Any

import click

from nfv_placer.cli import options
from nfv_placer.cli.inputs import read_infrastructure, read_services
from nfv_placer.cli.terminal import notice, print_json, show

EXAMPLES = """\b
Examples:
  nfv-place inspect service.yaml
  nfv-place inspect vendor.csar --with traffic.yaml --level large --json
  nfv-place inspect service.yaml --infra sites.yaml
"""


@click.command(epilog=EXAMPLES, no_args_is_help=True)
@click.argument("descriptor", type=options.PATH)
@click.option(
    "--infra",
    metavar="FILE",
    type=options.PATH,
    help="Also show the sites that the rules leave to each VNF, and the flavours it takes there.",
)
@options.reading
@options.as_json
def command(descriptor: str, infra: str | None, reading: dict[str, Any], as_json: bool) -> None:
    """Show a service's VNFs, traffic and rules before any placement, and how each figure is
    derived."""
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
