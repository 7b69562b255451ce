"""From one case's settings to its runs, with every fault found before the work starts."""

import json
from dataclasses import replace
from hashlib import sha256
from math import inf
from typing import Any, get_args

from nfv_placer.documents import Table, limits, plain
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.goal import Goal
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.planner.job import OBJECTIVE_NAMES, Scale
from nfv_placer.simulation.online.figures import NAMES
from nfv_placer.simulation.online.run import Admission, Run
from nfv_placer.simulation.online.timing import FOR_EVER, Outage, Replayed, Timing, Visit
from nfv_placer.simulation.own import Own
from nfv_placer.simulation.scenarios.files import Files
from nfv_placer.simulation.scenarios.parameters import read_generator
from nfv_placer.simulation.scenarios.times import (
    read_duration,
    read_failures,
    read_load,
    read_timing,
)
from nfv_placer.simulation.trace import Trace
from nfv_placer.simulation.workload import Workload
from nfv_placer.strategies import STRATEGIES

USUAL_REQUESTS, MAX_REQUESTS, LARGEST_BATCH = 1_000, 100_000_000, 20_000
NOT_FOR_A_TRACE = (
    *("generator", "parameters", "infrastructure", "topology", "services"),
    *("arrivals", "lifetime", "window", "duration"),
)
# Dense graphs are beyond a proof in the time between two arrivals.
TRACE_PLANNING = {"strategy": "fast"}
# These change no run's results, or count by what was read from them.
_NOT_DIGESTED = (
    *("description", "show", "sweep", "studies", "seed", "seeds"),
    *("trace", "topology", "infrastructure"),
)
# Long enough for a strategy to refuse what it cannot model.
TRIAL_SECONDS = 0.01


class RunReader:
    def __init__(self) -> None:
        self._files = Files()
        self._tried: set[str] = set()

    @property
    def warnings(self) -> list[str]:
        return self._files.warnings

    def runs(self, settings: Table, seeds: range) -> tuple[Run, ...]:
        self._files.digests.clear()
        traced = settings.get("trace") is not None
        workload = self._trace(settings) if traced else self._generated(settings)
        network = self._files.topology(settings) if settings.get("topology") else None
        requests, timing, hours = _stream(settings, workload)
        run = Run(
            self._digest(settings),
            seeds[0],
            requests,
            workload,
            network,
            timing,
            tuple(read_failures(settings, hours)),
            settings.choice("admission", get_args(Admission), "congestion" if traced else "all"),
            _planning(settings, TRACE_PLANNING if traced else {}),
        )
        for name in settings.texts("show"):
            if name not in (known := (*NAMES, *workload.more_figures)):
                hint = did_you_mean(name, known) or f"; there are {', '.join(known)}"
                raise settings.error("show", f"no figure is called '{name}'{hint}")
        if (trial := self._digest(settings, "requests", "duration", "load")) not in self._tried:
            self._tried.add(trial)
            try:
                _try(run, settings)
            except InputError as error:
                raise InputError(error.cause, error.origin or settings.origin) from None
        return tuple(replace(run, seed=seed) for seed in seeds)

    def _trace(self, settings: Table) -> Workload:
        read_generator(settings)
        for key in NOT_FOR_A_TRACE:
            if settings.get(key) is not None:
                raise settings.error(key, "a trace brings its own network, requests and times")
        return self._files.trace(settings)

    def _generated(self, settings: Table) -> Workload:
        generator, templates = read_generator(settings), self._files.templates(settings)
        if generator is None and not templates:
            raise InputError("a scenario needs a generator, services or a trace", settings.origin)
        if generator is not None and settings.get("infrastructure") is None:
            return Own(generator, None, templates) if templates else generator
        if settings.get("topology"):
            cause = "a topology is for a generator to fill, so it cannot go with an infrastructure"
            raise settings.error("topology", cause)
        return Own(generator, self._files.infrastructure(settings), templates)

    def _digest(self, settings: Table, *ignored: str) -> str:
        kept = {k: v for k, v in settings.items() if k not in (*_NOT_DIGESTED, *ignored)}
        text = json.dumps([plain(kept), self._files.digests], sort_keys=True, default=str)
        return sha256(text.encode()).hexdigest()[:12]


def _stream(settings: Table, workload: Workload) -> tuple[int, Timing, float]:
    """The number of requests, their times, and about how long they take to arrive."""
    load, requests = read_load(settings), settings.integer("requests", None)
    if requests is not None and not 1 <= requests <= MAX_REQUESTS:
        raise settings.error("requests", f"needs to be from 1 to {MAX_REQUESTS:,}")
    if isinstance(workload, Trace):
        visits = tuple(Visit(e.arrival / load, e.lifetime) for e in workload.stream[:requests])
        return len(visits), Replayed(visits), visits[-1].arrival
    requests, sketch = requests or USUAL_REQUESTS, read_timing(settings, 1)
    if (hours := read_duration(settings)) is not None:
        requests = max(1, round(hours * sketch.rate))
    elif sketch.lifetime == FOR_EVER:
        # Where nothing leaves, only more requests are more load.
        requests = max(1, round(requests * load))
    limits.require_at_most(requests, MAX_REQUESTS, "requests", settings.origin)
    timing = read_timing(settings, requests)
    if min(requests, max(timing.together, timing.window * timing.rate)) > LARGEST_BATCH:
        raise InputError(f"a batch would hold over {LARGEST_BATCH:,} requests", settings.origin)
    return requests, timing, requests / timing.rate


def _planning(settings: Table, usual: dict[str, Any]) -> dict[str, Any]:
    goal = Goal()
    planning = {"objective": goal.objective, "strategy": "exact", **usual}
    for key, words in (
        ("objective", OBJECTIVE_NAMES),
        ("strategy", STRATEGIES.names()),
        ("preference_scale", get_args(Scale)),
    ):
        if key in settings:
            planning[key] = settings.choice(key, words)
    for key in ("time_limit", "premium_weight", "best_effort_weight"):
        if key in settings:
            in_seconds = key == "time_limit"
            planning[key] = (
                settings.ms(key, bare="s") / 1000 if in_seconds else settings.number(key)
            )
            if not 0 < planning[key] < inf:
                raise settings.error(key, "needs to be above 0")
    return planning


def _try(run: Run, settings: Table) -> None:
    infrastructure = run.workload.infrastructure(run.seed, run.network)
    _check_failing_sites(run, infrastructure, settings)
    for service in run.workload.samples(infrastructure, run.seed):
        planning = {**run.planning, "time_limit": TRIAL_SECONDS}
        run.workload.decide([service], infrastructure, **planning)


def _check_failing_sites(run: Run, infrastructure: Infrastructure, settings: Table) -> None:
    for failure in run.failures:
        for site in [failure.site] if isinstance(failure, Outage) else failure.sites:
            if site not in infrastructure.sites:
                hint = did_you_mean(site, infrastructure.sites)
                raise settings.error("failures", f"no site is called '{site}'{hint}")
