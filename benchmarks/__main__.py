"""Run the benchmarks. The exit code is 1 when a figure misses its target."""

import argparse
import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from benchmarks.measuring import Figure


def available() -> list[str]:
    """Found by their text, so that listing them imports nothing."""
    modules = sorted(Path(__file__).parent.glob("[!_]*.py"))
    return [path.stem for path in modules if "\ndef measure(" in path.read_text("utf-8")]


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        named = (line for line in cpuinfo.read_text().splitlines() if line.startswith("model name"))
        processor = next(named, f":{processor}").partition(":")[2].strip()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, load {os.getloadavg()[0]:.1f}; "
        f"{platform.system()}, Python {platform.python_version()}, OR-Tools {version('ortools')}"
    )


def line(figure: Figure) -> str:
    value = f"{figure.value:,.0f}" if abs(figure.value) >= 100 else f"{figure.value:.3g}"
    verdict = f"{'met' if figure.met else 'MISSED'}: {figure.target}" if figure.target else ""
    remarks = "; ".join(filter(None, (verdict, figure.note)))
    return f"  {figure.name:<58} {value:>9} {figure.unit:<6} {remarks}".rstrip()


def main() -> int:
    known = available()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)}")
    parser.add_argument("--alone", action="store_true", help="leave out baselines, for profiling")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in known:
            parser.error(f"no benchmark is called '{name}'; there are {', '.join(known)}")

    print(hardware())
    missed = 0
    for name in arguments.names or known:
        module = import_module(f"benchmarks.{name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        print(f"\n{name}: {summary}", flush=True)
        for figure in module.measure(not arguments.alone):
            print(line(figure), flush=True)
            missed += not figure.met
    print(f"\nTargets missed: {missed}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
