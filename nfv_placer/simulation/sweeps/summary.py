"""The figures of every case, with confidence intervals over its seeds."""

from collections.abc import Mapping, Sequence
from math import sqrt
from statistics import fmean, stdev
from typing import Any, NamedTuple

from nfv_placer.simulation.online.figures import Figures
from nfv_placer.simulation.online.logs import REQUESTS
from nfv_placer.simulation.scenarios import Case, Scenario
from nfv_placer.simulation.sweeps.store import Record

FORMAT = "nfv-place/simulation/1"
CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean over seeds. With one seed there is no interval."""

    mean: float
    low: float | None = None
    high: float | None = None


def estimate(samples: Sequence[float]) -> Estimate:
    """By Student's t."""
    mean = samples[0] if len(set(samples)) == 1 else fmean(samples)
    if len(samples) < 2:
        return Estimate(mean)
    from scipy.special import stdtrit

    spread = float(stdtrit(len(samples) - 1, (1 + CONFIDENCE) / 2))
    margin = spread * stdev(samples) / sqrt(len(samples))
    return Estimate(mean, mean - margin, mean + margin)


def estimates(runs: Sequence[Figures]) -> dict[str, Estimate | None]:
    found = {}
    for name in dict.fromkeys(name for figures in runs for name in figures):
        samples = [value for figures in runs if (value := figures.get(name)) is not None]
        found[name] = estimate(samples) if samples else None
    return found


def counted(case: Case, records: Mapping[str, Record]) -> list[Record]:
    """Its complete runs or, until there is one, the run that has come furthest."""
    begun = [record for run in case.runs if (record := records[run.key]).figures]
    furthest = sorted(begun, key=lambda record: record.figures["requests"] or 0)[-1:]
    return [record for record in begun if record.complete] or furthest


def summarise(scenario: Scenario, records: Mapping[str, Record]) -> dict[str, Any]:
    """The content of summary.json. The figures at its top are the first case's means."""
    cases = [_case(case, records) for case in scenario.cases]
    return {
        "format": FORMAT,
        "scenario": scenario.name,
        "complete": all(record.complete for record in records.values()),
        **{name: found and found["mean"] for name, found in cases[0]["figures"].items()},
        "cases": cases,
    }


def _case(case: Case, records: Mapping[str, Record]) -> dict[str, Any]:
    sources, first = counted(case, records), case.runs[0]
    figures = estimates([record.figures for record in sources])
    return {
        "study": case.study,
        "settings": {**first.planning, "admission": first.admission, **case.settings},
        "seeds": [record.run.seed for record in sources],
        "figures": {name: found and found._asdict() for name, found in figures.items()},
        "runs": [
            {
                "seed": run.seed,
                "complete": record.complete,
                "csv": f"runs/{record.path(REQUESTS).name}",
                "figures": record.figures,
            }
            for run in case.runs
            if (record := records[run.key]).figures
        ],
    }
