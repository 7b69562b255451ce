"""The options that several commands share."""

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

# Whether a path exists is for its reader to say, in the words that the Python API uses too.
PATH = click.Path(readable=False)
_USUAL = Goal()


class Positive(click.ParamType):  # type: ignore[type-arg]
    """A finite number above zero. Click's own range lets NaN through."""

    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            number = float(value)
        except ValueError:
            number = nan
        if not 0 < number < inf:
            self.fail(f"{value!r} is not a number above 0.", param, ctx)
        return number


class Page(click.Path):
    """An HTML file to write. The ending is required, so that a slip overwrites no descriptor."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value and not value.lower().endswith((".html", ".htm")):
            self.fail(f"{value!r} does not end in .html.", param, ctx)
        return super().convert(value, param, ctx)


PAGE = Page(dir_okay=False, readable=False)
USUAL_PAGE = "report.html"


def offering(source: str) -> Callable[..., list[str]]:
    """An option's `shell_complete`, from a list or function that is imported only on Tab."""

    def complete(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
        names = resolve_name(source)
        return [name for name in (names() if callable(names) else names) if name.startswith(typed)]

    return complete


def pairs(
    ctx: click.Context, param: click.Parameter, values: tuple[str, ...]
) -> list[tuple[str, str]]:
    """The callback of a repeatable option of the form A=B."""
    found = []
    for value in values:
        if not (match := re.fullmatch(r"\s*([^=]*[^=\s])\s*=(.*)", value, re.DOTALL)):
            raise click.BadParameter(f"{value!r} is not of the form {param.metavar}.")
        found.append((match[1], match[2].strip()))
    return found


def bundle(name: str, *options: Decorator) -> Decorator:
    """Several options that reach the command as one dictionary of keyword arguments."""
    probe = click.command()(_decorated(lambda: None, options))
    keys = [param.name for param in probe.params if param.name]

    def decorate(callback: Callback) -> Callback:
        @wraps(callback)
        def bundled(*args: Any, **given: Any) -> Any:
            values = {key: given.pop(key) for key in keys}
            return callback(*args, **given, **{name: values})

        return _decorated(bundled, options)

    return decorate


def _decorated(callback: Callback, options: tuple[Decorator, ...]) -> Callback:
    for option in reversed(options):
        callback = option(callback)
    return callback


descriptors = click.argument(
    "descriptors", metavar="DESCRIPTOR...", nargs=-1, required=True, type=PATH
)

infra = click.option(
    "--infra",
    metavar="FILE",
    type=PATH,
    help="The infrastructure. Default: $NFV_PLACE_INFRA, else infrastructure.yaml beside the "
    "first descriptor, else a demo.",
)

as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else."
)

within_cost = click.option(
    "--within-cost",
    metavar="PERCENT",
    type=Positive(),
    help="Consider only plans that cost at most this much more than the cheapest.",
)

# For `inputs.read_services`.
reading = bundle(
    "reading",
    click.option(
        "--with",
        "overlays",
        metavar="FILE",
        type=PATH,
        multiple=True,
        help="Lay these node_templates and policies over each descriptor. Repeatable.",
    ),
    click.option(
        "--catalog",
        metavar="DIR",
        type=click.Path(exists=True, file_okay=False),
        multiple=True,
        help="Look here too for VNFDs and type files. Repeatable.",
    ),
    click.option(
        "--input",
        "inputs",
        metavar="NAME=VALUE",
        multiple=True,
        callback=pairs,
        help="Set a TOSCA input. Repeatable.",
    ),
    click.option("--flavour", metavar="ID", help="A vendor's deployment flavour."),
    click.option("--level", metavar="ID", help="A vendor's instantiation level."),
    click.option("--strict", is_flag=True, help="Also validate with tosca-parser."),
)

# For `planner.place`.
planning = bundle(
    "planning",
    click.option(
        "--objective",
        metavar="NAME",
        default=_USUAL.objective,
        shell_complete=offering("nfv_placer.planner.job:OBJECTIVE_NAMES"),
        help="cost (default), balance, latency, carbon, preference, instances or cluster_cost.",
    ),
    click.option(
        "--strategy",
        metavar="NAME",
        default="exact",
        shell_complete=offering("nfv_placer.strategies:STRATEGIES.names"),
        help="exact (default), fast, or a published method to compare with.",
    ),
    click.option(
        "--time-limit",
        metavar="SECONDS",
        type=Positive(),
        default=30,
        show_default=True,
        help="Settle for the best plan found by then, as Ctrl-C does.",
    ),
    click.option(
        "--premium-weight",
        type=Positive(),
        default=_USUAL.premium_weight,
        show_default=True,
        help="What admitting a premium service is worth.",
    ),
    click.option(
        "--best-effort-weight",
        type=Positive(),
        default=_USUAL.best_effort_weight,
        show_default=True,
        help="What admitting any other is worth.",
    ),
    click.option(
        "--preference-scale",
        type=click.Choice(get_args(get_type_hints(Goal)["preference_scale"])),
        default=_USUAL.preference_scale,
        show_default=True,
        help="Score a VNF's two best sites only, or every site.",
    ),
)
