"""The main command: plan a batch of services, and write the plan and its fragments."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

from nfv_placer.cli import options
from nfv_placer.cli.inputs import read_bookings, read_infrastructure, read_services
from nfv_placer.cli.options import DIRECTORY, HTML_FILE, PATH, Pairs, option, pairs_option
from nfv_placer.cli.progress import progress
from nfv_placer.cli.terminal import exit_if_refused, notice, print_json, show
from nfv_placer.model.errors import InputError, did_you_mean

Answer = TypeVar("Answer")

EXAMPLES = """\b
Examples:
  nfv-place service.yaml --infra sites.yaml
  nfv-place service.yaml --report
  nfv-place gold.yaml bronze.yaml --objective latency --json
  nfv-place vendor.csar --with traffic.yaml --format heat
  nfv-place service.yaml --why firewall=paris
  nfv-place service.yaml --tradeoff cost,carbon

Exit codes: 0 everything is placed; 1 something is not, and the plan says why; 2 bad input or
usage; 3 a VIM or the ledger failed.
"""


def _complete_first_word(
    ctx: click.Context, param: click.Parameter, typed: str
) -> list[CompletionItem]:
    """Complete a command or a file. Shells cannot mix their file completion with other items."""
    commands = [name for name in ctx.obj if name.startswith(typed)]
    if not commands or ctx.params.get("descriptors"):
        return [CompletionItem(typed, type="file")]
    files = sorted(path.name for path in Path().glob(f"{typed}*") if path.name[0] != ".")
    return [
        *(CompletionItem(name, help=ctx.obj[name]) for name in commands),
        *map(CompletionItem, files),
    ]


class _MainCommand(click.Command):
    """A command whose help lists the other commands. Their summaries are in `ctx.obj`."""

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Other commands, each with its own --help"):
            formatter.write_dl(list(ctx.obj.items()))
        formatter.write_paragraph()
        formatter.write_text(EXAMPLES)


def _objectives(ctx: click.Context, param: click.Parameter, value: str | None) -> list[str]:
    if value is None:
        return []
    names = [name.strip() for name in value.split(",")]
    if len(names) != 2 or names[0] == names[1] or not all(names):
        raise click.BadParameter("name two different objectives, such as cost,latency.")
    return names


@click.command(cls=_MainCommand, no_args_is_help=True)
@click.argument(
    "descriptors",
    metavar="DESCRIPTOR...",
    nargs=-1,
    required=True,
    type=PATH,
    shell_complete=_complete_first_word,
)
@options.infra
@options.reading
@options.planning
@options.within_cost
@options.bookings
@pairs_option("--why VNF=SITE", "Explain why the VNF is not at that site, or what it would cost.")
@option("--tradeoff A,B", "List the Pareto-optimal plans for two objectives.", callback=_objectives)
@option("--out DIR", "The folder for plan.json and the fragments.", DIRECTORY, default="placement")
@option(
    "--format NAME",
    "Also write each fragment as csar, heat, openbaton, openbaton-tosca, osm or tacker. "
    "Default: the format of the site's VIM.",
    shell_complete=options.completer("nfv_placer.fragments:formats"),
)
@option(
    "--report [FILE.html]",
    f"Also draw the plan as one HTML page. Default: DIR/{options.DEFAULT_REPORT}.",
    HTML_FILE,
    is_flag=False,
    flag_value="",
)
@options.as_json
@click.version_option(package_name="nfv-placer", message="%(prog)s %(version)s")
@click.pass_obj
def place_command(
    commands: Sequence[str],
    descriptors: Sequence[str],
    infra: str | None,
    reading: dict[str, Any],
    planning: dict[str, Any],
    within_cost: float | None,
    state: str | None,
    why: Pairs,
    tradeoff: list[str],
    out: str,
    format: str | None,
    report: str | None,
    as_json: bool,
) -> None:
    """Place the VNFs of one or more services on sites, routes and hosts.

    Writes DIR/plan.json and a descriptor for each site, and prints the plan. It changes no state
    and calls no VIM. Several descriptors form one batch, whose services compete for capacity.
    """
    _reject_misplaced_command(descriptors, commands)

    from nfv_placer import planner
    from nfv_placer.fragments import write_plan
    from nfv_placer.fragments.writers import find_writer

    if format is not None:
        find_writer(format)
    services = read_services(descriptors, **reading)
    infrastructure = read_infrastructure(infra, descriptors)
    planning["usage"] = read_bookings(state)
    planning["within_cost"] = within_cost

    def run(solve: Callable[..., Answer], *question: object) -> Answer:
        with progress(planning["time_limit"]) as on_progress:
            return solve(services, infrastructure, *question, **planning, on_progress=on_progress)

    # Answer --why first, so that a misspelt name fails before the main solve.
    answers = [run(planner.why, *question) for question in why]
    points = run(planner.tradeoff, tradeoff) if tradeoff else []
    plan = run(planner.place)
    others = [point.plan for point in points]
    for note in dict.fromkeys(note for each in (plan, *others) for note in each.notes):
        notice(note)
    files = write_plan(
        plan, services, infrastructure, out, format=format, catalog=reading["catalog"]
    )
    page = None if report is None else Path(report or Path(out, options.DEFAULT_REPORT))
    if page is not None:
        from nfv_placer.documents.files import save_file
        from nfv_placer.report import describe_plan, report_page

        save_file(page, report_page(describe_plan(plan, infrastructure, planning["usage"])))

    if as_json:
        content = plan.to_dict()
        if why:
            content["why"] = [answer.to_dict() for answer in answers]
        if tradeoff:
            content["tradeoff"] = [_point_to_dict(point) for point in points]
        print_json(content)
    else:
        from nfv_placer.cli.views import plan as plan_view

        parts = [*plan_view.render(plan), plan_view.written(files, page)]
        for question, answer in zip(why, answers, strict=True):
            parts += plan_view.why(*question, answer.text)
        if tradeoff:
            parts += plan_view.tradeoff(tradeoff, [(each.values, each.plan) for each in points])
        show(parts)
    exit_if_refused(plan.refused)


def _point_to_dict(point: Any) -> dict[str, Any]:
    from nfv_placer.model.plan_format import json_number

    values = {objective: json_number(value) for objective, value in point.values.items()}
    return {"values": values, "plan": point.plan.to_dict()}


def _reject_misplaced_command(descriptors: Sequence[str], commands: Sequence[str]) -> None:
    first = descriptors[0]
    if os.path.lexists(first):
        return
    if first in commands:
        raise InputError(f"'{first}' is a command, so it must come before any option")
    if first.isalpha():
        raise InputError(f"no file or command is called '{first}'{did_you_mean(first, commands)}")
