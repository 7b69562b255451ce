"""`nfv-place status`."""

import click

from nfv_placer.cli import options
from nfv_placer.cli import state as ledger
from nfv_placer.cli.exits import Exit, leave
from nfv_placer.cli.inputs import read_infrastructure
from nfv_placer.cli.terminal import print_json, show

EXAMPLES = """\b
Examples:
  nfv-place status --state state.db --json
  nfv-place status --check --infra sites.yaml
"""


@click.command("status", epilog=EXAMPLES)
@ledger.state
@ledger.optional_infra
@click.option(
    "--check", is_flag=True, help="Ask each VIM, and report where it and the ledger differ."
)
@options.as_json
def command(state: str | None, infra: str | None, check: bool, as_json: bool) -> None:
    """Show every service in the ledger, and what is booked at each site.

    Work that a killed command left is first finished or undone.

    With --check, exits 1 if anything has drifted, and 3 if a VIM cannot be asked.
    """
    from nfv_placer.deployment import find_drift, recover, status

    infrastructure = read_infrastructure(infra) if infra else None
    with ledger.opened(state, infrastructure, "") as context:
        recover(context, failed=False)
        content = status(context, everyone=True)
        drift = find_drift(context) if check else []
    if check:
        content["drift"] = [each._asdict() for each in drift]

    if as_json:
        print_json(content)
    else:
        from nfv_placer.cli.views import deployment as view

        show(view.status(content, context.infrastructure))
    if any(each.kind == "unreachable" for each in drift):
        leave(Exit.OUTSIDE_FAILURE)
    leave(Exit.REFUSED if drift else Exit.DONE)
