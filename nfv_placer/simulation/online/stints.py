"""A few seconds of a run, as a function of plain values, so that any process can take its turn."""

import json
from threading import local
from time import perf_counter
from typing import NamedTuple

from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.simulation.online.figures import Figures
from nfv_placer.simulation.online.run import Run
from nfv_placer.simulation.online.simulator import Simulator

SECONDS = 1.0
# A stint works for this many times as long as it took to load, which keeps that cost small.
WORK_PER_LOAD = 40
MAX_KEPT = 8
_kept = local()


class Stint(NamedTuple):
    # What the next stint starts from. None once the run is complete.
    state: str | None
    figures: Figures
    series: list[Figures]
    # The new lines of each log.
    texts: dict[str, str]


def advance(run: Run, state: str, seconds: float = SECONDS) -> Stint:
    """At least one batch further. A run starts from the empty state."""
    infrastructure = _infrastructure(run)
    start = perf_counter()
    simulator = Simulator(run, infrastructure, json.loads(state or "{}"))
    end = start + (seconds and max(seconds, WORK_PER_LOAD * (perf_counter() - start)))
    simulator.step()
    while not simulator.done and perf_counter() < end:
        simulator.step()
    after = None if simulator.done else json.dumps(simulator.saved(), separators=(",", ":"))
    return Stint(after, simulator.figures(), simulator.series, simulator.logs.texts)


def _infrastructure(run: Run) -> Infrastructure:
    """The same object each time, since the engine keeps its tables against it."""
    kept: dict[str, Infrastructure] = vars(_kept)
    if run.key not in kept:
        if len(kept) >= MAX_KEPT:
            del kept[next(iter(kept))]
        kept[run.key] = run.workload.infrastructure(run.seed, run.network)
    return kept[run.key]
