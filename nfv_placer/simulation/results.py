"""A scenario's output folder, and its summary: means and confidence intervals over seeds."""

import json
from collections.abc import Mapping, Sequence
from math import sqrt
from pathlib import Path
from statistics import fmean, stdev
from typing import Any, NamedTuple

from nfv_placer.documents.files import save_file, write_errors
from nfv_placer.fragments.names import file_names
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.simulation.checkpoints import RunRecord
from nfv_placer.simulation.online.logs import REQUESTS
from nfv_placer.simulation.online.metrics import Metrics
from nfv_placer.simulation.scenarios import Scenario, ScenarioCase

FORMAT = "nfv-place/simulation/1"
CONFIDENCE = 0.95


class ResultFolder:
    """A scenario's output folder.

    Args:
        scenario: The scenario.
        folder: Created if needed.
        resume: Whether to continue the runs whose settings and input files are unchanged.

    Attributes:
        records: The progress of each run, by its key.

    Raises:
        InputError: The folder is not writable, or holds another program's summary.json.
    """

    def __init__(self, scenario: Scenario, folder: Path, resume: bool = False) -> None:
        self.scenario, self.folder = scenario, folder
        self._summary = folder / "summary.json"
        with write_errors(folder):
            if self._summary.exists() and FORMAT.encode() not in self._summary.read_bytes()[:100]:
                cause = "this file was not written by a simulation; choose another --out"
                raise InputError(cause, Origin(str(self._summary)))
            (folder / "runs").mkdir(parents=True, exist_ok=True)
        self.records = {run.key: RunRecord(folder, run, resume) for run in scenario.runs}

    def write_summary(self) -> dict[str, Any]:
        """Return the summary, and write it unless no run has made any progress."""
        cases = [_summarise_case(case, self.records) for case in self.scenario.cases]
        summary = {
            "format": FORMAT,
            "scenario": self.scenario.name,
            "complete": all(record.complete for record in self.records.values()),
            # The top-level metrics are the first case's means.
            **{name: found and found["mean"] for name, found in cases[0]["figures"].items()},
            "cases": cases,
        }
        if any(record.metrics for record in self.records.values()):
            save_file(self._summary, json.dumps(summary, indent=2).encode() + b"\n")
        return summary

    def write_plots(self) -> None:
        """Write one PNG file for each study."""
        from nfv_placer.simulation.plots import plot

        name, cases = self.scenario.name, self.scenario.cases
        studies = {case.study: f"{name}-{case.study}" if case.study else name for case in cases}
        files = file_names(studies.values())
        for study, title in studies.items():
            picture = plot(title, [case for case in cases if case.study == study], self.records)
            save_file(self.folder / f"{files[title]}.png", picture)


class MeanEstimate(NamedTuple):
    """A mean over seeds, with its confidence interval if there are several seeds."""

    mean: float
    low: float | None = None
    high: float | None = None


def estimate(samples: Sequence[float]) -> MeanEstimate:
    """The mean and its confidence interval, by Student's t-distribution."""
    mean = samples[0] if len(set(samples)) == 1 else fmean(samples)
    if len(samples) < 2:
        return MeanEstimate(mean)
    from scipy.special import stdtrit

    quantile = float(stdtrit(len(samples) - 1, (1 + CONFIDENCE) / 2))
    margin = quantile * stdev(samples) / sqrt(len(samples))
    return MeanEstimate(mean, mean - margin, mean + margin)


def estimates(runs: Sequence[Metrics]) -> dict[str, MeanEstimate | None]:
    """An estimate of each metric. None where no run has a value."""
    found = {}
    for name in dict.fromkeys(name for metrics in runs for name in metrics):
        samples = [value for metrics in runs if (value := metrics.get(name)) is not None]
        found[name] = estimate(samples) if samples else None
    return found


def reported_runs(case: ScenarioCase, records: Mapping[str, RunRecord]) -> list[RunRecord]:
    """The case's complete runs or, if there are none, the run with the most progress."""
    started = [record for run in case.runs if (record := records[run.key]).metrics]
    furthest = sorted(started, key=lambda record: record.metrics["requests"] or 0)[-1:]
    return [record for record in started if record.complete] or furthest


def _summarise_case(case: ScenarioCase, records: Mapping[str, RunRecord]) -> dict[str, Any]:
    sources, first = reported_runs(case, records), case.runs[0]
    metrics = estimates([record.metrics for record in sources])
    return {
        "study": case.study,
        "settings": {**first.planning, "admission": first.admission, **case.settings},
        "seeds": [record.run.seed for record in sources],
        "figures": {name: found and found._asdict() for name, found in metrics.items()},
        "runs": [
            {
                "seed": run.seed,
                "complete": record.complete,
                "csv": f"runs/{record.path(REQUESTS).name}",
                "figures": record.metrics,
            }
            for run in case.runs
            if (record := records[run.key]).metrics
        ],
    }
