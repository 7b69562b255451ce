"""The commands that run services on VIMs: deploy, status, replan and remove."""

import os
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any

import click
from click.core import ParameterSource

from nfv_placer.cli import options
from nfv_placer.cli.inputs import print_ignored, read_infrastructure, read_services
from nfv_placer.cli.ledger import open_ledger
from nfv_placer.cli.options import PATH, option
from nfv_placer.cli.terminal import (
    ExitCode,
    exit_if_refused,
    exit_with,
    notice,
    print_json,
    say,
    show,
)

tenant_option = option("--tenant NAME", "Act for this tenant of `nfv-place serve`.", default="")
optional_infra_option = option(
    "--infra FILE",
    "The infrastructure, for its current VIM settings. Default: $NFV_PLACE_INFRA, else the "
    "settings stored in the ledger.",
    PATH,
    envvar="NFV_PLACE_INFRA",
)
lost_option = option(
    "--lost SITE",
    "Treat this site as lost: free its bookings without calling its VIM.",
    multiple=True,
)
retries_option = option(
    "--retries N",
    "How many times to plan again without a site or host that failed.",
    click.IntRange(0, 100),
    default=3,
)

DEPLOY_EXAMPLES = """\b
Examples:
  nfv-place deploy service.yaml --infra sites.yaml --dry-run
  nfv-place deploy gold.yaml bronze.yaml --infra sites.yaml --state state.db
"""


@click.command(epilog=DEPLOY_EXAMPLES)
@options.descriptors
@options.infra
@options.state
@tenant_option
@options.reading
@options.planning
@retries_option
@options.dry_run
@options.as_json
def deploy_command(
    descriptors: Sequence[str],
    infra: str | None,
    state: str | None,
    tenant: str,
    reading: dict[str, Any],
    planning: dict[str, Any],
    retries: int,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Place services on the free capacity, book them, and start them at their sites' VIMs.

    If a VIM fails, every site is rolled back and the batch is planned again. Deploying the same
    service again changes nothing. To change a service, use `replan`.

    Exits 1 if a service does not fit, and 3 if a VIM or the ledger fails.
    """
    from nfv_placer.deployment import deploy

    services = read_services(descriptors, **reading)
    infrastructure = read_infrastructure(infra, descriptors)
    with open_ledger(state, infrastructure, tenant, create=not dry_run) as context:
        admission = deploy(context, services, retries=retries, dry_run=dry_run, **planning)
    plan = admission.plan
    for note in admission.new_plan.notes if admission.new_plan else ():
        notice(note)
    outcomes = dict.fromkeys(plan.admitted, "planned" if dry_run else "deployed")
    outcomes |= {each.name: "unchanged" for each in admission.existing if each.state == "active"}
    outcomes |= dict.fromkeys(plan.refused, "refused")

    if as_json:
        print_json({**plan.to_dict(), "deployment": outcomes})
    else:
        from nfv_placer.cli.views import deployment as view

        show(view.deployed(admission, outcomes, infrastructure))
    exit_if_refused(plan.refused)


STATUS_EXAMPLES = """\b
Examples:
  nfv-place status --state state.db --json
  nfv-place status --check --infra sites.yaml
"""


@click.command(epilog=STATUS_EXAMPLES)
@options.state
@optional_infra_option
@option("--check", "Query each VIM, and report where it differs from the ledger.")
@options.as_json
def status_command(state: str | None, infra: str | None, check: bool, as_json: bool) -> None:
    """Show every service in the ledger, and what is booked at each site.

    It first finishes or undoes any work that a killed command left.

    With --check, exits 1 if a VIM differs from the ledger, and 3 if a VIM is unreachable.
    """
    from nfv_placer.deployment import find_drift, recover, status

    infrastructure = read_infrastructure(infra) if infra else None
    with open_ledger(state, infrastructure, "") as context:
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
        exit_with(ExitCode.EXTERNAL_FAILURE)
    exit_if_refused(drift)


REPLAN_EXAMPLES = """\b
Examples:
  nfv-place replan busier.yaml --infra sites.yaml --dry-run
  nfv-place replan --drain hamburg --infra sites.yaml
  nfv-place replan branch-office --move-cost 0.5 --infra sites.yaml
"""


@click.command(epilog=REPLAN_EXAMPLES)
@click.argument("arguments", metavar="[NAME_OR_DESCRIPTOR]...", nargs=-1, type=PATH)
@options.infra
@options.state
@tenant_option
@option("--drain SITE", "Move all VNFs off this site.", multiple=True)
@lost_option
@option(
    "--move-cost COST",
    "Also move a VNF if that improves the objective by more than this. Default: move as few "
    "as possible.",
    float,
)
@option("--repair", "Also recreate whatever is missing at a VIM.")
@options.reading
@options.planning
@retries_option
@options.dry_run
@options.as_json
def replan_command(
    arguments: Sequence[str],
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

    Give a service's changed descriptor, or its name to use the stored one. With neither, it replans
    the services at drained or lost sites, or all services if no such site is given. The objective
    and weights default to those that each service was last planned with.

    Exits 1 if a service no longer fits, or if servers that were granted to a VNF manager hold it at
    a drained or lost site. That service keeps running unchanged.
    """
    if not 0 <= (replanning["move_cost"] or 0) < inf:
        raise click.BadParameter("give a number, 0 or more.", param_hint="--move-cost")

    from nfv_placer.deployment.replanning import replan, replanned_to_dict

    source = click.get_current_context().get_parameter_source
    explicit = {
        key: value for key, value in planning.items() if source(key) != ParameterSource.DEFAULT
    }
    with open_ledger(state, None, tenant, lost) as context:
        with context.ledger.reading() as view:
            existing = set(view.names(tenant))
        names = [each for each in arguments if _is_name(each, existing)]
        paths = [each for each in arguments if each not in names]
        replanning["fail_on_ignored"] = reading["fail_on_ignored"]
        if not paths and any(value for key, value in reading.items() if key not in replanning):
            raise click.UsageError("Options that read a descriptor need its file, not a name.")
        services = read_services(paths, **reading)
        context = replace(context, infrastructure=read_infrastructure(infra, paths))
        results = replan(context, [*services, *names], **replanning, **explicit)

    read_now = {service.name for service in services}
    for name, plan, *_ in results:
        print_ignored(() if name in read_now else plan.ignored.get(name, ()))
        for note in plan.notes:
            notice(note)
    outcomes = {each.name: each.outcome(replanning["dry_run"]) for each in results}
    if as_json:
        print_json(replanned_to_dict(results, replanning["dry_run"]))
    else:
        from nfv_placer.cli.views import deployment as views

        show(views.replanned(results, outcomes))
    exit_if_refused("refused" in outcomes.values())


def _is_name(argument: str, existing: set[str]) -> bool:
    """A service name takes precedence over a file name. Write ./NAME for the file."""
    looks_like_path = os.path.lexists(argument) or "/" in argument or "." in argument
    return argument in existing or not looks_like_path


REMOVE_EXAMPLES = """\b
Examples:
  nfv-place remove branch-office --infra sites.yaml
  nfv-place remove branch-office --lost hamburg
"""


@click.command(epilog=REMOVE_EXAMPLES)
@click.argument("name", required=False)
@optional_infra_option
@options.state
@tenant_option
@lost_option
@option("--leftovers", "Delete what earlier failures left behind, also at lost sites.")
@option("--force", "Free the bookings even if a VNF manager runs granted servers on them.")
@options.as_json
def remove_command(
    name: str | None,
    infra: str | None,
    state: str | None,
    tenant: str,
    lost: Sequence[str],
    leftovers: bool,
    force: bool,
    as_json: bool,
) -> None:
    """Delete the service NAME from every site, and free its bookings.

    A shared instance is deleted with the last VNF that uses it. If a VIM fails, this exits 3 and
    the service stays booked, in the state "removing", until a later command succeeds.
    """
    if name is None and not leftovers:
        raise click.UsageError("Name a service, or pass --leftovers.")

    from nfv_placer.deployment import UnknownServiceError, clear_leftovers, recover, remove

    infrastructure = read_infrastructure(infra) if infra else None
    with open_ledger(state, infrastructure, tenant, lost) as context:
        # Recover afterwards, since recovery could itself remove the named service.
        try:
            if name is not None:
                remove(context, name, force=force)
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
