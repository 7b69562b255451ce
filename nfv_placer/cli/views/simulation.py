"""Formats a simulation's metrics."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

from nfv_placer.cli.views.layout import BLANK, View, labelled, table, text
from nfv_placer.simulation.online.metrics import SHARES, Metrics
from nfv_placer.simulation.scenarios import Scenario

# Unless the scenario has a `show` setting.
COLUMNS = ("acceptance", "revenue", "cost", "load_balancing_level", "utilisation", "solve_ms")
SHOWN_IF_NONZERO = ("turned_down", "interrupted", "restored", "instances")
SHOWN_IN_PROGRESS = ("acceptance", "utilisation", "cost", "solve_ms")


def render(scenario: Scenario, summary: Mapping[str, Any], folder: str) -> View:
    """A table of each study's cases, with confidence intervals."""
    for study, description in scenario.descriptions.items():
        pairs = zip(scenario.cases, summary["cases"], strict=True)
        cases = [(case, found) for case, found in pairs if case.study == study]
        title = scenario.name if study is None else f"{scenario.name}, {study}"
        yield text((title, "bold"), f": {description}" if description else "")
        first, found = cases[0]
        if len(cases) == 1:
            yield from labelled(_one_case(found))
        else:
            varied, shown = list(first.settings), first.show or COLUMNS
            headers = [_label(name) for name in shown]
            rows = [
                [str(case.settings[key]) for key in varied]
                + [_estimate(name, found["figures"].get(name)) for name in shown]
                for case, found in cases
            ]
            yield from table([*varied, *headers], rows, right=headers)
        yield BLANK
        if (seeds := max(len(found["seeds"]) for _, found in cases)) > 1:
            yield text((f"Means of {seeds} seeds, each with its 95% confidence interval.", "dim"))
            yield BLANK
    ending = "" if summary["complete"] else " The simulation is not complete."
    yield text(f"Wrote summary.json and each run's requests to {folder}.{ending}")


def _one_case(case: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in case["settings"].items():
        yield _label(key), str(value)
    for name, found in case["figures"].items():
        if found is not None and (found["mean"] or name not in SHOWN_IF_NONZERO):
            yield _label(name), _estimate(name, found)


def _is_share(name: str) -> bool:
    """Whether a metric is shown as a percentage. That includes `utilisation.NAME`."""
    return name.partition(".")[0] in SHARES


def _label(name: str) -> str:
    return name.replace("_", " ")


def _amount(name: str, amount: float) -> str:
    if _is_share(name):
        return f"{amount:.1%}"
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"


def _estimate(name: str, found: Mapping[str, Any] | None) -> str:
    if found is None:
        return "-"
    margin = found["high"] and found["high"] - found["mean"]
    if margin and not _is_share(name):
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


def catalogue(scenarios: Mapping[str, Any]) -> View:
    """The packaged scenarios and their studies."""
    for number, (name, about) in enumerate(scenarios.items()):
        if number:
            yield BLANK
        yield text((name, "bold"), f": {about['description']}")
        yield from labelled(about["studies"].items())[1:]
