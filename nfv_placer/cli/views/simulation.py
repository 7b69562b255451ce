"""Formats a simulation's metrics."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from rich.console import RenderableType

from nfv_placer.cli.views.layout import BLANK, count, labelled, table, text
from nfv_placer.simulation.online.metrics import SHARES, Metrics
from nfv_placer.simulation.scenarios import Scenario

DEFAULT_COLUMNS = (
    "acceptance",
    "revenue",
    "cost",
    "load_balancing_level",
    "utilisation",
    "solve_ms",
)
SHOWN_IF_NONZERO = ("turned_down", "interrupted", "restored", "instances")
SHOWN_IN_PROGRESS = ("acceptance", "utilisation", "cost", "solve_ms")


def render(scenario: Scenario, summary: Mapping[str, Any], folder: str) -> list[RenderableType]:
    """A table of each study's cases, with confidence intervals."""
    parts: list[RenderableType] = []
    for study, description in scenario.descriptions.items():
        pairs = zip(scenario.cases, summary["cases"], strict=True)
        cases = [(case, found) for case, found in pairs if case.study == study]
        title = scenario.name if study is None else f"{scenario.name}, {study}"
        parts += [text((title, "bold"), f": {description}" if description else "")]
        if len(cases) == 1:
            parts += _one_case(cases[0][1])
        else:
            varied, shown = list(cases[0][0].settings), cases[0][0].show or DEFAULT_COLUMNS
            headers = [_label(name) for name in shown]
            rows = [
                [
                    *(str(case.settings[key]) for key in varied),
                    *(_estimate(name, found["figures"].get(name)) for name in shown),
                ]
                for case, found in cases
            ]
            parts += table([*varied, *headers], rows, right=headers)
        parts += [BLANK, *_confidence_note([found for _, found in cases])]
    ending = "" if summary["complete"] else " The simulation is not complete."
    return [*parts, text(f"Wrote summary.json and each run's requests to {folder}.{ending}")]


def _one_case(case: Mapping[str, Any]) -> list[RenderableType]:
    settings = [(_label(key), str(value)) for key, value in case["settings"].items()]
    metrics = [
        (_label(name), _estimate(name, found))
        for name, found in case["figures"].items()
        if found is not None and (found["mean"] or name not in SHOWN_IF_NONZERO)
    ]
    return labelled([*settings, *metrics])


def _confidence_note(cases: list[Mapping[str, Any]]) -> list[RenderableType]:
    seeds = max(len(case["seeds"]) for case in cases)
    line = f"Means of {count(seeds, 'seed')}, each with its 95% confidence interval."
    return [text((line, "dim")), BLANK] if seeds > 1 else []


def _label(name: str) -> str:
    return name.replace("_", " ")


def _amount(name: str, amount: float) -> str:
    if name in SHARES:
        return f"{amount:.1%}"
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"


def _estimate(name: str, found: Mapping[str, Any] | None) -> str:
    if found is None:
        return "-"
    margin = found["high"] and found["high"] - found["mean"]
    if margin and name not in SHARES:
        margin = float(f"{margin:.2g}")
    return _amount(name, found["mean"]) + (f" ± {_amount(name, margin)}" if margin else "")


def progress_line(done: float, total: int, seconds_left: float, metrics: Metrics) -> str:
    """The requests decided, the time left and the metrics so far."""
    running = [
        f"{_label(name)} {_amount(name, amount)}"
        for name in SHOWN_IN_PROGRESS
        if (amount := metrics.get(name)) is not None
    ]
    left = timedelta(seconds=round(seconds_left))
    return f"{done:,.0f}/{total:,} requests, {left} left; {', '.join(running)}"


def catalogue(scenarios: Mapping[str, Any]) -> list[RenderableType]:
    """The packaged scenarios and their studies."""
    parts: list[RenderableType] = []
    for name, about in scenarios.items():
        parts += [text((name, "bold"), f": {about['description']}")]
        parts += [*labelled(about["studies"].items())[1:], BLANK]
    return parts[:-1]
