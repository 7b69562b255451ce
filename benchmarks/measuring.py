"""What benchmarks report, and how they measure it."""

import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from time import perf_counter
from typing import NamedTuple, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Figure(NamedTuple):
    """A measurement. With `at_least` or `at_most` it has a target, which it meets or misses."""

    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""

    @property
    def target(self) -> str:
        limits = (("at least", self.at_least), ("at most", self.at_most))
        return ", ".join(f"{side} {limit:g}" for side, limit in limits if limit is not None)

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)


def timed(
    work: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> tuple[Result, float]:
    """The result of one call, and the seconds that it took on the wall clock."""
    start = perf_counter()
    result = work(*args, **kwargs)
    return result, perf_counter() - start


def in_fresh_process(work: Callable[..., Result], *args: object) -> tuple[Result, float]:
    """The result of a module-level function in a new interpreter, and its peak memory in MiB."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(work, *args).result(), pool.submit(_peak_mib).result()


def _peak_mib() -> float:
    # On Linux getrusage also counts the parent's memory from before the exec.
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
