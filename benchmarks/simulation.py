"""The nestor scenario with both stages, compared with the paper's two LP roundings.

Times include generating, placing, checking, booking, logging and saving checkpoints. Slowdown
during a run is measured on the full infrastructure, and on a fiftieth of it, which 5,000 requests
fill as 250,000 fill the whole. There the links are unlimited, so that the hosts do fill. The LPs
take seconds per request, so they get only the first few.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np

from benchmarks.measuring import Figure, in_fresh_process
from nfv_placer.model.errors import Origin
from nfv_placer.simulation.checkpoints import RunRecord
from nfv_placer.simulation.results import ResultFolder
from nfv_placer.simulation.runner import run_to_completion
from nfv_placer.simulation.scenarios import load_scenario
from nfv_placer.simulation.scenarios.overrides import SettingOverride

WHOLE_RUN = 250_000
REQUESTS, BASELINE_REQUESTS = 10_000, 8
SMALL = {"hosts": 4, "link_limits": False, "requests": 5_000}
FIFTHS = 5


def seconds_by_fifth(settings: dict[str, Any]) -> list[float]:
    """The CPU seconds for a request, in each fifth of a run."""
    overrides = [
        SettingOverride(key, (value,), Origin(__name__)) for key, value in settings.items()
    ]
    scenario = load_scenario("nestor", (), overrides)
    done, seconds = [0.0], [process_time()]

    def note(record: RunRecord) -> None:
        done.append(record.metrics["requests"] or 0)
        seconds.append(process_time())

    with TemporaryDirectory() as folder:
        run_to_completion(ResultFolder(scenario, Path(folder)).records.values(), 1, on_chunk=note)
    marks = np.interp(np.linspace(0, done[-1], FIFTHS + 1), done, seconds)
    return list(np.diff(marks) * FIFTHS / done[-1])


def measure(compare: bool) -> Iterator[Figure]:
    times, peak_mib = in_fresh_process(seconds_by_fifth, {"requests": REQUESTS})
    ours = float(np.mean(times))
    yield Figure(f"a request, mean of {REQUESTS:,}", 1000 * ours, "ms")
    yield Figure("the last fifth's time over the first's", times[-1] / times[0], "x", at_most=1.2)
    yield Figure("memory", peak_mib, "MiB", at_most=1024)
    filling = seconds_by_fifth(SMALL)
    note = "by fifths: " + ", ".join(f"{1000 * each:.1f}" for each in filling)
    yield Figure("a request, until a fiftieth is full", 1000 * np.mean(filling), "ms", note=note)
    hours = WHOLE_RUN * max(ours, np.mean(filling)) / 3600
    yield Figure(f"{WHOLE_RUN:,} at the slower rate", hours, "h", at_most=1, note="extrapolated")
    if compare:
        baseline = np.mean(seconds_by_fifth({"requests": BASELINE_REQUESTS, "strategy": "nestor"}))
        yield Figure(f"the paper's LPs, mean of {BASELINE_REQUESTS}", 1000 * baseline, "ms")
        yield Figure("speed-up", baseline / ours, "x", at_least=100)
