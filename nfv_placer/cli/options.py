"""Helpers that declare options, and the options that several commands share."""

import re
from collections.abc import Callable
from functools import wraps
from math import inf, nan
from pkgutil import resolve_name
from typing import Any, get_args, get_type_hints

import click

from nfv_placer.model.goal import Goal

Callback = Callable[..., Any]
Decorator = Callable[[Callback], Callback]
Pairs = list[tuple[str, str]]


class _PositiveNumber(click.ParamType):  # type: ignore[type-arg]
    """A finite number above zero. Click's own range type accepts NaN."""

    name = "number"

    def convert(self, value: Any, param: Any, ctx: Any) -> float:
        try:
            number = float(value)
        except ValueError:
            number = nan
        if not 0 < number < inf:
            self.fail(f"{value!r} is not a number above 0.", param, ctx)
        return number


class _HtmlFile(click.Path):
    """An HTML file to write. The suffix is required, so that a typo cannot overwrite an input."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if value and not value.lower().endswith((".html", ".htm")):
            self.fail(f"{value!r} does not end in .html.", param, ctx)
        return super().convert(value, param, ctx)


POSITIVE = _PositiveNumber()
# The readers report a missing file, so the message is the same as in the Python API.
PATH = click.Path(readable=False)
DIRECTORY = click.Path(file_okay=False)
HTML_FILE = _HtmlFile(dir_okay=False, readable=False)
DEFAULT_REPORT = "report.html"
_DEFAULT_GOAL = Goal()


def option(usage: str, help: str, type: Any = None, name: str = "", **more: Any) -> Decorator:
    """Declare an option.

    Args:
        usage: As `--help` shows it: `--out DIR`, or `--json` for a flag.
        help: Its description. Any default is appended, and so is "Repeatable."
        type: The Click type of its value. Text by default.
        name: The command's parameter, if it differs from the option's name.
        **more: For `click.option`.
    """
    flag, _, metavar = usage.partition(" ")
    more |= {"metavar": metavar or None, "type": type} if metavar or type else {"is_flag": True}
    help += " Repeatable." if more.get("multiple") else ""
    names = filter(None, (flag, name))
    return click.option(*names, help=help, show_default=bool(more.get("default")), **more)


def pairs_option(usage: str, help: str, name: str = "") -> Decorator:
    """Declare a repeatable option with values of the form A=B. The command receives `Pairs`."""

    def split(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> Pairs:
        pairs = []
        for value in values:
            if not (match := re.fullmatch(r"\s*([^=]*[^=\s])\s*=(.*)", value, re.DOTALL)):
                raise click.BadParameter(f"{value!r} is not of the form {param.metavar}.")
            pairs.append((match[1], match[2].strip()))
        return pairs

    return option(usage, help, name=name, multiple=True, callback=split)


def completer(source: str) -> Callable[..., list[str]]:
    """An option's `shell_complete`, from a list or function that is imported only on Tab."""

    def complete(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
        names = resolve_name(source)
        return [name for name in (names() if callable(names) else names) if name.startswith(typed)]

    return complete


def option_group(name: str, *options: Decorator) -> Decorator:
    """Several options that the command receives as one dictionary, called `name`."""

    def with_options(callback: Callback) -> Callback:
        for each in reversed(options):
            callback = each(callback)
        return callback

    declared = click.command()(with_options(lambda: None)).params

    def decorate(callback: Callback) -> Callback:
        @wraps(callback)
        def grouped(*args: Any, **given: Any) -> Any:
            values = {each.name: given.pop(each.name) for each in declared if each.name}
            return callback(*args, **given, **{name: values})

        return with_options(grouped)

    return decorate


descriptors = click.argument(
    "descriptors", metavar="DESCRIPTOR...", nargs=-1, required=True, type=PATH
)
infra = option(
    "--infra FILE",
    "The infrastructure. Default: $NFV_PLACE_INFRA, else infrastructure.yaml beside the first "
    "descriptor, else a demo.",
    PATH,
)
as_json = option("--json", "Print only the result, as JSON.", name="as_json")
dry_run = option("--dry-run", "Show what would be done, and change nothing.")
state = option(
    "--state PATH_OR_URL",
    "The ledger: an SQLite file or postgresql://... Default: $NFV_PLACE_STATE, else "
    "~/.local/state/nfv-place/ledger.db.",
    PATH,
)
# For commands that only read a ledger, and use none by default.
bookings = option("--state PATH_OR_URL", "Count this ledger's bookings as used capacity.")
within_cost = option(
    "--within-cost PERCENT",
    "Consider only plans that cost at most this much more than the cheapest.",
    POSITIVE,
    callback=lambda ctx, param, percent: percent and percent / 100,
)
overlays = option(
    "--with FILE",
    "Apply this overlay of node_templates and policies to each descriptor.",
    PATH,
    "overlays",
    multiple=True,
)

fail_on_ignored = option(
    "--fail-on-ignored", "Exit 2 if the files state a demand or rule that placement would ignore."
)

# The arguments of `inputs.read_services`.
reading = option_group(
    "reading",
    overlays,
    option(
        "--catalog DIR",
        "Also search this folder for VNFDs and type files.",
        click.Path(exists=True, file_okay=False),
        multiple=True,
    ),
    pairs_option("--input NAME=VALUE", "Set a TOSCA input.", "inputs"),
    option("--flavour ID", "The deployment flavour of a vendor's descriptor."),
    option("--level ID", "The instantiation level of a vendor's descriptor."),
    option("--strict", "Also validate with tosca-parser."),
    fail_on_ignored,
)

# The arguments of `planner.place`.
planning = option_group(
    "planning",
    option(
        "--objective NAME",
        "cost, balance, latency, carbon, preference, instances or cluster_cost.",
        default=_DEFAULT_GOAL.objective,
        shell_complete=completer("nfv_placer.planner.job:OBJECTIVE_NAMES"),
    ),
    option(
        "--strategy NAME",
        "exact, fast, or a published method to compare with.",
        default="exact",
        shell_complete=completer("nfv_placer.strategies:STRATEGIES.names"),
    ),
    option(
        "--time-limit SECONDS",
        "Stop after this time, and use the best plan found.",
        POSITIVE,
        default=30,
    ),
    option(
        "--premium-weight",
        "The weight of a premium service in admission.",
        POSITIVE,
        default=_DEFAULT_GOAL.premium_weight,
    ),
    option(
        "--best-effort-weight",
        "The weight of a best-effort service in admission.",
        POSITIVE,
        default=_DEFAULT_GOAL.best_effort_weight,
    ),
    option(
        "--preference-scale",
        "Score only a VNF's two best sites, or every site.",
        click.Choice(get_args(get_type_hints(Goal)["preference_scale"])),
        default=_DEFAULT_GOAL.preference_scale,
    ),
)
