"""Plots a study: metrics over the course of the run, and the final result of each case."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from io import BytesIO
from typing import Any

from nfv_placer.model.errors import InputError
from nfv_placer.simulation.checkpoints import RunRecord
from nfv_placer.simulation.online.simulator import SAMPLED
from nfv_placer.simulation.results import estimates, reported_runs
from nfv_placer.simulation.scenarios import ScenarioCase

X_AXIS, *CURVES = SAMPLED
DEFAULT_BARS = ("acceptance", "mean_cost", "load_balancing_level", "utilisation", "solve_ms")
# Names come from users' files, so a dollar sign must not start a formula.
_STYLE: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}


def require_matplotlib() -> None:
    """Raise InputError if the optional Matplotlib is not installed."""
    if find_spec("matplotlib") is None:
        raise InputError("--plot needs Matplotlib: pip install 'nfv-placer[plots]'")


def plot(title: str, cases: Sequence[ScenarioCase], records: Mapping[str, RunRecord]) -> bytes:
    """Draw the cases as a PNG. Bands and error bars are the confidence intervals."""
    from matplotlib import colormaps, rc_context
    from matplotlib.figure import Figure

    bars = (cases[0].show or DEFAULT_BARS)[: len(CURVES)] if len(cases) > 1 else ()
    palette = colormaps["tab10" if len(cases) <= 10 else "tab20"]
    with rc_context(_STYLE):
        height = 3.2 * (1 + bool(bars)) + 0.08 * len(cases)
        figure = Figure(figsize=(16, height), layout="constrained")
        axes = figure.subplots(1 + bool(bars), len(CURVES), squeeze=False)
        for number, case in enumerate(cases):
            colour, runs = palette(number % palette.N), reported_runs(case, records)
            label = ", ".join(f"{key} {value}" for key, value in case.settings.items())
            _curves(axes[0], runs, colour, label)
            found = estimates([run.metrics for run in runs])
            for axis, name in zip(axes[-1], bars, strict=False):
                axis.set(title=name.replace("_", " "), xticks=[])
                if result := found.get(name):
                    margin = None if result.high is None else result.high - result.mean
                    axis.bar(number, result.mean, yerr=margin, color=colour)
        if bars:
            for unused in axes[-1][len(bars) :]:
                unused.remove()
            entries = axes[0][0].get_legend_handles_labels()
            figure.legend(*entries, loc="outside lower center", ncols=3)
        figure.suptitle(title)
        figure.savefig(picture := BytesIO(), format="png", dpi=100)
    return picture.getvalue()


def _curves(axes: Any, runs: Sequence[RunRecord], colour: Any, label: str) -> None:
    steps = [estimates(step) for step in zip(*(run.series for run in runs), strict=False)]
    for axis, name in zip(axes, CURVES, strict=True):
        axis.set(title=name.replace("_", " "), xlabel=X_AXIS)
        points = [
            (at.mean, *found) for step in steps if (at := step[X_AXIS]) and (found := step[name])
        ]
        if points:
            xs, means, lows, highs = zip(*points, strict=True)
            axis.plot(xs, means, color=colour, label=label, marker="o" if len(points) < 5 else "")
            if None not in lows:
                axis.fill_between(xs, lows, highs, color=colour, alpha=0.2, linewidth=0)
