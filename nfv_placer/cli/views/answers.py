"""The answers to --why, --tradeoff and verify."""

from collections.abc import Iterator, Mapping, Sequence

from rich.console import RenderableType

from nfv_placer.cli.views.layout import BLANK, count, indented, labelled, number, table, text
from nfv_placer.cli.views.plan import by_site
from nfv_placer.model.plan import Plan


def why(vnf: str, site: str, answer: str) -> Iterator[RenderableType]:
    yield BLANK
    yield text((f"{vnf} at {site}?", "bold"))
    for line in answer.splitlines():
        yield indented(text(line))


def tradeoff(
    objectives: Sequence[str], points: Sequence[tuple[Mapping[str, float], Plan]]
) -> Iterator[RenderableType]:
    yield BLANK
    yield text((" against ".join(objectives), "bold"), f"  {count(len(points), 'plan')}")
    rows = [
        (
            *(number(values[objective]) for objective in objectives),
            "" if plan.status == "optimal" else "unproved",
            _where(plan),
        )
        for values, plan in points
    ]
    yield from table((*objectives, "", "Sites"), rows, objectives)


def _where(plan: Plan) -> str:
    if len(plan.services) == 1:
        return "".join(map(by_site, plan.admitted.values()))
    return ", ".join(f"{name} ({by_site(each)})" for name, each in plan.admitted.items())


def verdict(file: str, plan: Plan, violations: Sequence[str]) -> Iterator[RenderableType]:
    if violations:
        yield text(f"{file} is ", ("broken", "bold red"), f": {count(len(violations), 'fault')}")
        yield from labelled(("-", violation) for violation in violations)
    else:
        admits = f"it admits {len(plan.admitted)} of {count(len(plan.services), 'service')}"
        yield text(f"{file} is ", ("sound", "bold green"), f": {admits} and breaks no rule.")
        if plan.refused:
            yield text("Whether a refused service could fit is not checked: that takes a solve.")
