"""Builds the runs of one case from its settings, and checks them before any work starts."""

import json
from dataclasses import replace
from hashlib import sha256
from math import inf
from typing import Any, get_args

from nfv_placer.documents import Table, limits, plain
from nfv_placer.model.errors import InputError, did_you_mean, suggest_or_list
from nfv_placer.model.goal import Goal
from nfv_placer.model.usage import IDLE
from nfv_placer.planner.job import OBJECTIVE_NAMES, Scale
from nfv_placer.simulation.online import events
from nfv_placer.simulation.online.metrics import METRIC_NAMES, snapshot
from nfv_placer.simulation.online.simulator import AdmissionPolicy, SimulationRun
from nfv_placer.simulation.scenarios.files import ScenarioFiles
from nfv_placer.simulation.scenarios.settings import (
    read_arrivals,
    read_duration,
    read_failures,
    read_generator,
    read_load,
)
from nfv_placer.simulation.templates import CustomWorkload
from nfv_placer.simulation.trace import TraceWorkload
from nfv_placer.simulation.workload import Workload
from nfv_placer.strategies import STRATEGIES

DEFAULT_REQUESTS, MAX_REQUESTS, MAX_BATCH = 1_000, 100_000_000, 20_000
NOT_FOR_A_TRACE = (
    *("generator", "parameters", "infrastructure", "topology", "services"),
    *("arrivals", "lifetime", "window", "duration"),
)
# These do not affect a run's results, or are files whose content is hashed instead.
_NOT_DIGESTED = (
    *("description", "show", "sweep", "studies", "seed", "seeds"),
    *("trace", "topology", "infrastructure"),
)
# Long enough for a strategy to refuse what it cannot model.
TRIAL_SECONDS = 0.01


class RunReader:
    """Builds runs. One reader serves all cases, so that files and trial runs are not repeated."""

    def __init__(self) -> None:
        self.files = ScenarioFiles()
        self._tried: set[object] = set()

    def runs(self, settings: Table, seeds: range) -> tuple[SimulationRun, ...]:
        """One run for each seed. Raises InputError if the settings or a trial request fail."""
        self.files.digests.clear()
        is_trace = settings.get("trace") is not None
        workload = self._trace(settings) if is_trace else self._generated(settings)
        network = self.files.topology(settings) if settings.get("topology") else None
        requests, arrivals, hours = _arrivals(settings, workload)
        default_admission: AdmissionPolicy = "congestion" if is_trace else "all"
        run = SimulationRun(
            self._digest(settings),
            seeds[0],
            requests,
            workload,
            network,
            arrivals,
            tuple(read_failures(settings, hours)),
            settings.choice("admission", get_args(AdmissionPolicy), default_admission),
            # Proving optimality for a trace's dense graphs takes too long for an online decision.
            _place_arguments(settings, "fast" if is_trace else "exact"),
        )
        trial = self._digest(settings, "requests", "duration", "load"), settings.texts("show")
        if trial not in self._tried:
            self._tried.add(trial)
            try:
                _trial_run(run, settings)
            except InputError as error:
                raise InputError(error.cause, error.origin or settings.origin) from None
        return tuple(replace(run, seed=seed) for seed in seeds)

    def _trace(self, settings: Table) -> Workload:
        read_generator(settings)
        for key in NOT_FOR_A_TRACE:
            if settings.get(key) is not None:
                raise settings.error(key, "a trace has its own network, requests and times")
        return self.files.trace(settings)

    def _generated(self, settings: Table) -> Workload:
        generator, templates = read_generator(settings), self.files.templates(settings)
        if generator is None and not templates:
            raise InputError("a scenario needs a generator, services or a trace", settings.origin)
        if generator is not None and settings.get("infrastructure") is None:
            return CustomWorkload(generator, None, templates) if templates else generator
        if settings.get("topology"):
            cause = "a topology is for a generator, so it cannot be combined with an infrastructure"
            raise settings.error("topology", cause)
        return CustomWorkload(generator, self.files.infrastructure(settings), templates)

    def _digest(self, settings: Table, *ignored: str) -> str:
        kept = {k: v for k, v in settings.items() if k not in (*_NOT_DIGESTED, *ignored)}
        text = json.dumps([plain(kept), self.files.digests], sort_keys=True, default=str)
        return sha256(text.encode()).hexdigest()[:12]


def _arrivals(settings: Table, workload: Workload) -> tuple[int, events.ArrivalProcess, float]:
    """The number of requests, the arrival process, and the approximate length in hours."""
    load, requests = read_load(settings), settings.integer("requests", None)
    if requests is not None and not 1 <= requests <= MAX_REQUESTS:
        raise settings.error("requests", f"needs to be from 1 to {MAX_REQUESTS:,}")
    if isinstance(workload, TraceWorkload):
        recorded = workload.stream[:requests]
        times = tuple(events.RequestTimes(each.arrival / load, each.lifetime) for each in recorded)
        return len(times), events.ReplayedArrivals(times), times[-1].arrival
    requests, process = requests or DEFAULT_REQUESTS, read_arrivals(settings, 1)
    if (hours := read_duration(settings)) is not None:
        requests = max(1, round(hours * process.rate))
    elif process.lifetime == events.FOREVER:
        # If services never depart, the load depends on their number and not on their rate.
        requests = max(1, round(requests * load))
    limits.require_at_most(requests, MAX_REQUESTS, "requests", settings.origin)
    arrivals = read_arrivals(settings, requests)
    if min(requests, max(arrivals.together, arrivals.window * arrivals.rate)) > MAX_BATCH:
        raise InputError(f"a batch would hold over {MAX_BATCH:,} requests", settings.origin)
    return requests, arrivals, requests / arrivals.rate


def _place_arguments(settings: Table, default_strategy: str) -> dict[str, Any]:
    planning: dict[str, Any] = {"objective": Goal().objective, "strategy": default_strategy}
    for key, words in (
        ("objective", OBJECTIVE_NAMES),
        ("strategy", STRATEGIES.names()),
        ("preference_scale", get_args(Scale)),
    ):
        if key in settings:
            planning[key] = settings.choice(key, words)
    for key in ("time_limit", "premium_weight", "best_effort_weight"):
        if key in settings:
            is_time = key == "time_limit"
            planning[key] = settings.ms(key, bare="s") / 1000 if is_time else settings.number(key)
            if not 0 < planning[key] < inf:
                raise settings.error(key, "needs to be above 0")
    return planning


def _trial_run(run: SimulationRun, settings: Table) -> None:
    infrastructure = run.workload.infrastructure(run.seed, run.network)
    for failure in settings.sequence("failures").tables():
        for listed in map(failure.sequence, ("site", "sites")):
            for index in range(len(listed)):
                if (site := listed.text(index)) not in infrastructure.sites:
                    hint = did_you_mean(site, infrastructure.sites)
                    raise listed.error(index, f"failures: no site is called '{site}'{hint}")
    known = (*snapshot(infrastructure, IDLE), *METRIC_NAMES, *run.workload.more_figures)
    for name in settings.names("show"):
        if name not in known:
            cause = f"show: unknown metric '{name}'{suggest_or_list(name, known)}"
            raise InputError(cause, name.origin)
    for service in run.workload.samples(infrastructure, run.seed):
        planning = {**run.planning, "time_limit": TRIAL_SECONDS}
        run.workload.decide([service], infrastructure, **planning)
