"""Start-up time: the README's example as a process, against importing three libraries."""

import resource
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measuring import Figure, timed

REPOSITORY = Path(__file__).resolve().parent.parent
ROUNDS = 11


def run(cache: str, *arguments: str) -> tuple[float, float]:
    """The wall-clock and CPU seconds of a new interpreter."""

    def spent() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return children.ru_utime + children.ru_stime

    # -E and the cache give both sides compiled bytecode, as after `pip install`.
    command = [sys.executable, "-E", "-X", f"pycache_prefix={cache}", *arguments]
    before = spent()
    _, seconds = timed(subprocess.run, command, cwd=REPOSITORY, capture_output=True, check=True)
    return seconds, spent() - before


def measure(compare: bool) -> Iterator[Figure]:
    example_times, import_times = [], []
    # The two alternate, so that they see the same load. The first round only warms caches.
    with TemporaryDirectory() as cache:
        for number in range(ROUNDS + 1):
            example = "examples/descriptor.yaml", "--out", f"{cache}/out{number}"
            example_times.append(run(cache, "-m", "nfv_placer", *example))
            if compare:
                import_times.append(run(cache, "-c", "import numpy, yaml, jsonschema"))
    wall, processor = map(median, zip(*example_times[1:], strict=True))
    yield Figure("nfv-place examples/descriptor.yaml", 1000 * wall, "ms")
    if compare:
        import_wall, import_processor = map(median, zip(*import_times[1:], strict=True))
        yield Figure("import numpy, yaml, jsonschema", 1000 * import_wall, "ms")
        note = f"{processor / import_processor:.2f} in processor time"
        yield Figure("the example over the imports", wall / import_wall, "×", at_most=3, note=note)
