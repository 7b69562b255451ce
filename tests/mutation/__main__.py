"""Break each part of some source files in turn, and list the mutants that no test kills.

    python -m tests.mutation nfv_placer/verify --tests tests/verify

The operators are `function` (it returns at once), `statement` (a call or a yield is left out) and
`condition` (an `if` is never taken). The tests run once to record the lines that each reaches. Each
mutant then runs in a fork, against the tests that reach it, the quickest first.

A mutant that cannot change any result, such as a skipped cache, is listed in a file under
tests/mutation/equivalent/, as it is printed, below a comment that gives the reason.
"""

import argparse
import os
import pickle
import signal
import sys
import time
from contextlib import ExitStack, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryFile

import pytest
from _pytest.runner import runtestprotocol

from tests.mutation.mutants import OPERATORS, mutants_of
from tests.support import REPOSITORY


def in_forks(*jobs):
    """Run each function in a fork of its own, all at once. A fork that died gives None."""
    with ExitStack() as stack:
        files, children = [stack.enter_context(TemporaryFile()) for _ in jobs], []
        sys.stdout.flush()
        for job, file in zip(jobs, files, strict=True):
            if (child := os.fork()) == 0:
                try:
                    pickle.dump(job(), file)
                    file.flush()
                finally:
                    os._exit(0)
            children.append(child)
        for child, file in zip(children, files, strict=True):
            os.waitpid(child, 0)
            file.seek(0)
        return [pickle.load(file) if file.peek(1) else None for file in files]


def passes(item):
    return not any(report.failed for report in runtestprotocol(item, log=False))


def trace(items, files):
    """For each test its CPU seconds and the lines that it reaches; and the modules imported."""

    def on_line(frame, event, _):
        reached.add((frame.f_code.co_filename, frame.f_lineno))
        return on_line

    records = []
    for item in items:
        reached, start = set(), time.process_time()
        sys.settrace(lambda frame, *_: on_line if frame.f_code.co_filename in files else None)
        passed = passes(item)
        sys.settrace(None)
        if not passed:
            return f"{item.nodeid} fails without any mutant"
        records.append((time.process_time() - start, reached))
    return records, list(sys.modules)


def survives(mutant, tests):
    try:
        mutant.apply()
    except Exception as error:
        return f"cannot be applied: {error!r}"
    for seconds, item in tests:
        # A mutant that loops for ever is ended by this signal, and so counts as killed.
        signal.setitimer(signal.ITIMER_PROF, 5 + 5 * seconds)
        if not passes(item):
            return None
    return "survived" if tests else "is not reached"


def count_survivors(mutants, tests):
    count = 0
    for mutant in mutants:
        line = str(mutant.path), mutant.line
        reaching = [(seconds, item) for seconds, reached, item in tests if line in reached]
        (verdict,) = in_forks(partial(survives, mutant, reaching))
        if verdict:
            count += 1
            print(f"{mutant}\n    line {mutant.line} {verdict}", flush=True)
    return count


class Runner:
    """A pytest plugin that takes over once the tests are collected."""

    def __init__(self, mutants):
        self.mutants, self.survivors = mutants, None

    def pytest_runtestloop(self, session):
        files, cores = {str(each.path) for each in self.mutants}, os.cpu_count() or 1
        shares = [session.items[core::cores] for core in range(cores)]
        traces = in_forks(*(partial(trace, share, files) for share in shares))
        if session.testsfailed or not all(isinstance(each, tuple) for each in traces):
            failures = [each for each in traces if not isinstance(each, tuple)]
            pytest.exit(f"the tests do not pass: {failures}", 2)
        tests = []
        for share, (records, modules) in zip(shares, traces, strict=True):
            tests += [(*record, item) for record, item in zip(records, share, strict=True)]
            # Imported once here, and not again in each fork.
            for name in modules:
                if name.startswith(("nfv_placer.", "ortools.", "scipy.")):
                    with suppress(ImportError):
                        import_module(name)
        tests.sort(key=lambda each: each[0])
        jobs = (partial(count_survivors, self.mutants[core::cores], tests) for core in range(cores))
        self.survivors = sum(in_forks(*jobs))
        return True


def main():
    parser = argparse.ArgumentParser(
        "python -m tests.mutation",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sources", nargs="+", type=Path, help="files or folders to mutate")
    parser.add_argument("--tests", nargs="+", required=True, help="files or folders of tests")
    parser.add_argument("--operators", nargs="+", choices=OPERATORS, default=OPERATORS)
    parser.add_argument("--only", default="", help="only the mutants whose name has this text")
    arguments = parser.parse_args()
    lists = REPOSITORY.glob("tests/mutation/equivalent/*.txt")
    equivalent = {line for each in lists for line in each.read_text("utf-8").splitlines()}
    every = [
        mutant
        for source in map(Path.resolve, arguments.sources)
        for path in (sorted(source.rglob("*.py")) if source.is_dir() else [source])
        for mutant in mutants_of(path, arguments.operators)
        if arguments.only in str(mutant)
    ]
    runner = Runner([mutant for mutant in every if str(mutant) not in equivalent])
    pytest.main(["-qq", "--tb=no", "-p", "no:cacheprovider", *arguments.tests], [runner])
    if runner.survivors is None or not runner.mutants:
        return 2
    killed, listed = len(runner.mutants) - runner.survivors, len(every) - len(runner.mutants)
    print(f"{killed} of {len(runner.mutants)} mutants killed; {listed} more listed as equivalent")
    return int(bool(runner.survivors))


if __name__ == "__main__":
    sys.exit(main())
