"""`nfv-place replan`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any

import click
from click.core import ParameterSource

from nfv_placer.cli import options
from nfv_placer.cli import state as ledger
from nfv_placer.cli.exits import Exit, leave
from nfv_placer.cli.inputs import read_infrastructure, read_services
from nfv_placer.cli.terminal import print_json, show

EXAMPLES = """\b
Examples:
  nfv-place replan busier.yaml --infra sites.yaml --dry-run
  nfv-place replan --drain hamburg --infra sites.yaml
  nfv-place replan branch-office --move-cost 0.5 --infra sites.yaml
"""


@click.command("replan", epilog=EXAMPLES)
@click.argument("subjects", metavar="[NAME_OR_DESCRIPTOR]...", nargs=-1, type=options.PATH)
@options.infra
@ledger.state
@ledger.tenant
@click.option("--drain", metavar="SITE", multiple=True, help="Move off this site. Repeatable.")
@ledger.lost
@click.option(
    "--move-cost",
    metavar="COST",
    type=float,
    help="Also move a VNF where that gains more than this on the objective. Default: move as few "
    "as possible.",
)
@click.option("--repair", is_flag=True, help="Also recreate what has gone missing at a VIM.")
@options.reading
@options.planning
@ledger.retries
@ledger.dry_run
@options.as_json
def command(
    subjects: Sequence[str],
    infra: str | None,
    state: str | None,
    tenant: str,
    lost: Sequence[str],
    reading: dict[str, Any],
    planning: dict[str, Any],
    as_json: bool,
    **replanning: Any,
) -> None:
    """Plan running services again, show the difference, and apply it make-before-break.

    Give a service's changed descriptor, or its name to keep the stored one. With neither, it takes
    every service at a drained or lost site or, with no such site, all of them. The objective and
    weights default to those that each service was last planned with.

    Exits 1 if a service no longer fits, which leaves it running as it was.
    """
    if not 0 <= (replanning["move_cost"] or 0) < inf:
        raise click.BadParameter("give a number, 0 or more.", param_hint="--move-cost")

    from nfv_placer.deployment.replanning import replan, replanned_to_dict

    source = click.get_current_context().get_parameter_source
    asked = {
        key: value for key, value in planning.items() if source(key) != ParameterSource.DEFAULT
    }
    with ledger.opened(state, None, tenant, lost) as context:
        with context.ledger.reading() as view:
            known = set(view.names(tenant))
        names = [each for each in subjects if _is_name(each, known)]
        paths = [each for each in subjects if each not in names]
        if not paths and any(reading.values()):
            raise click.UsageError("Options that read a descriptor need its file, not a name.")
        services = read_services(paths, **reading)
        context = replace(context, infrastructure=read_infrastructure(infra, paths))
        results = replan(context, [*services, *names], **replanning, **asked)

    outcomes = {each.name: each.outcome(replanning["dry_run"]) for each in results}
    if as_json:
        print_json(replanned_to_dict(results, replanning["dry_run"]))
    else:
        from nfv_placer.cli.views import deployment as view_of

        show(view_of.replanned(results, outcomes))
    leave(Exit.REFUSED if "refused" in outcomes.values() else Exit.DONE)


def _is_name(subject: str, known: set[str]) -> bool:
    """A service's name wins over a file's; ./NAME means the file."""
    looks_like_path = os.path.lexists(subject) or "/" in subject or "." in subject
    return subject in known or not looks_like_path
