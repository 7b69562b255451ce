"""Run a scenario or a trace, and report what became of its requests."""

import os
import shutil
import signal
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from threading import current_thread, main_thread
from time import monotonic
from typing import TYPE_CHECKING, Any

import click

from nfv_placer.cli import options
from nfv_placer.cli.exits import Exit, leave
from nfv_placer.cli.progress import IN_LOG
from nfv_placer.cli.terminal import notice, print_json, show
from nfv_placer.model.errors import InputError, Origin

if TYPE_CHECKING:
    from nfv_placer.simulation.results import Results
    from nfv_placer.simulation.scenarios.changes import Change
    from nfv_placer.simulation.sweeps.store import Record

EXAMPLES = """\b
Examples:
  nfv-place simulate --list
  nfv-place simulate --scenario nestor --requests 5000 --objective cost,balance
  nfv-place simulate --scenario decomposition --study all --topology BtEurope.gml
  nfv-place simulate --scenario next-year.yaml --load 1,1.5,2 --seeds 10 --plot
  nfv-place simulate --trace stream.json --decisions decisions.jsonl --json
"""
# In these, commas part the values of a sweep.
SWEEPABLE = ("objective", "strategy", "load", "admission")


@click.command(no_args_is_help=True, epilog=EXAMPLES)
@click.option("--scenario", metavar="NAME_OR_FILE", help="A packaged scenario, or a YAML file.")
@click.option("--trace", metavar="FILE", type=options.PATH, help="A recorded stream of requests.")
@click.option("--list", "listing", is_flag=True, help="List the packaged scenarios and studies.")
@click.option(
    "--study",
    "studies",
    metavar="NAME",
    multiple=True,
    help="One of the scenario's studies, or all.",
)
@click.option("--requests", metavar="N", help="How many requests arrive.")
@click.option("--seed", metavar="N", help="The first seed. Default: 0.")
@click.option("--seeds", metavar="N", help="How many seeds each case runs on.")
@click.option("--objective", metavar="NAME,...", help="Such as cost or balance.")
@click.option("--strategy", metavar="NAME,...", help="exact, or a published method.")
@click.option("--load", metavar="FACTOR,...", help="A factor on the rate of arrivals.")
@click.option("--admission", metavar="NAME,...", help="all that fits, or less under congestion.")
@click.option("--time-limit", metavar="SECONDS", help="For each decision.")
@click.option("--infra", "infrastructure", metavar="FILE", help="Use this infrastructure.")
@click.option("--topology", metavar="FILE_OR_NAME", help="A real network for the generator.")
@click.option(
    "--set",
    "settings",
    metavar="KEY=VALUE",
    multiple=True,
    callback=options.pairs,
    help="Change any setting or parameter. Repeatable.",
)
@click.option(
    "--sweep",
    "sweeps",
    metavar="KEY=A,B",
    multiple=True,
    callback=options.pairs,
    help="Run each of these values. Repeatable.",
)
@click.option("--out", metavar="DIR", type=options.PATH, help="Default: simulation/NAME.")
@click.option("--resume", is_flag=True, help="Go on from what DIR holds.")
@click.option("--plot", is_flag=True, help="Also draw each study.")
@click.option("--decisions", metavar="FILE", type=options.PATH, help="A trace's decisions.")
@click.option("--jobs", metavar="N", type=click.IntRange(1), help="Processes. Default: one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.as_json
def command(
    scenario: str | None,
    trace: str | None,
    listing: bool,
    studies: tuple[str, ...],
    out: str | None,
    resume: bool,
    plot: bool,
    decisions: str | None,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
    **changes: Any,
) -> None:
    """See what becomes of a stream of requests, with the real engine and accounting.

    Writes a CSV of each run's requests and DIR/summary.json. The same seed gives the same results.
    """
    from nfv_placer.cli.views import simulation as view
    from nfv_placer.simulation import scenarios
    from nfv_placer.simulation.results import Results
    from nfv_placer.simulation.sweeps.plots import require_matplotlib
    from nfv_placer.simulation.sweeps.sweep import complete

    click.get_current_context().with_resource(_interruptible())
    if listing:
        catalogue = scenarios.catalogue()
        print_json(catalogue) if as_json else show(view.catalogue(catalogue))
        leave(Exit.DONE)
    if scenario is not None and trace is None:
        loaded = scenarios.load_scenario(scenario, studies, list(_changes(**changes)))
    elif trace is not None and scenario is None and not studies:
        loaded = scenarios.trace_scenario(trace, list(_changes(**changes)))
    else:
        raise click.UsageError("give either --scenario, with any --study, or --trace.")
    if decisions is not None:
        _check_decisions(Path(decisions), loaded.runs, trace)
    if plot:
        require_matplotlib()
    for warning in loaded.warnings:
        notice(warning, "warning")

    results = Results(loaded, Path(out or Path("simulation", loaded.name)), resume)
    try:
        with _progress(results.records) as report:
            complete(results.records.values(), jobs, scheduler, report)
    except KeyboardInterrupt:
        notice("interrupted; what was finished is kept, and --resume goes on from there", "warning")
    finally:
        summary = _keep(results, decisions)
    if plot:
        results.write_plots()
    if as_json:
        print_json(summary)
    else:
        show(view.render(loaded, summary, str(results.folder)))
    leave(Exit.DONE if summary["complete"] else Exit.INTERRUPTED)


@contextmanager
def _interruptible() -> Iterator[None]:
    """Left to itself, `place` would take Ctrl-C as a cue to settle, and the run would go on."""

    def stop(*_: object) -> None:
        raise KeyboardInterrupt

    signals = (signal.SIGINT, signal.SIGTERM) if current_thread() is main_thread() else ()
    before = {number: signal.signal(number, stop) for number in signals}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _changes(
    settings: list[tuple[str, str]], sweeps: list[tuple[str, str]], **named: str | None
) -> Iterator["Change"]:
    from nfv_placer.documents import parse_document
    from nfv_placer.simulation.scenarios.changes import Change

    for key, text in named.items():
        if text is not None:
            values = [each.strip() for each in text.split(",")] if key in SWEEPABLE else [text]
            option = "--infra" if key == "infrastructure" else f"--{key.replace('_', '-')}"
            yield Change(key, tuple(map(_number_or_text, values)), Origin(option))
    for key, text in settings:
        yield Change(key, (parse_document(os.fsencode(text), "--set").content,), Origin("--set"))
    for key, text in sweeps:
        if not (listed := parse_document(os.fsencode(f"[{text}]"), "--sweep").content):
            raise InputError(f"{key} needs some values", Origin("--sweep"))
        yield Change(key, tuple(listed), Origin("--sweep"))


def _number_or_text(text: str) -> float | str:
    """A number only where it spells the same, so that no name is changed."""
    for kind in (int, float):
        if text.replace(".", "", 1).isdecimal() and text.count(".") == (kind is float):
            return kind(text) if str(kind(text)) == text else text
    return text


def _check_decisions(path: Path, runs: list[Any], trace: str | None) -> None:
    if trace is None or len(runs) > 1:
        raise InputError("--decisions is for one run of a --trace")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError("a file cannot be written there", Origin(str(path)))
    if path.exists() and path.samefile(trace):
        raise InputError("--decisions would overwrite the trace", Origin(str(path)))


def _keep(results: "Results", decisions: str | None) -> dict[str, Any]:
    from nfv_placer.simulation.online.logs import DECISIONS
    from nfv_placer.simulation.sweeps.store import write_whole

    for record in results.records.values():
        if decisions is not None and record.figures:
            write_whole(Path(decisions), record.logged(DECISIONS))
    return results.write_summary()


@contextmanager
def _progress(records: Mapping[str, "Record"]) -> Iterator[Callable[["Record"], None]]:
    """A terminal redraws one line, and a log gets a new one now and then."""
    from nfv_placer.cli.views.simulation import progress_line

    stream, start = sys.stderr, monotonic()
    redraws, width = stream.isatty(), shutil.get_terminal_size().columns - 1
    next_line, before = start + IN_LOG[0], _decided(records)
    total = sum(record.run.requests for record in records.values())

    def report(record: "Record") -> None:
        nonlocal next_line
        if (now := monotonic()) < next_line and not redraws:
            return
        next_line, done = now + IN_LOG[1], _decided(records)
        line = progress_line(
            done, total, (total - done) * (now - start) / (done - before), record.figures
        )
        stream.write(f"\r{line}".ljust(width)[:width] if redraws else f"{line}\n")
        stream.flush()

    try:
        yield report
    finally:
        if redraws:
            stream.write(f"\r{'':{width}}\r")


def _decided(records: Mapping[str, "Record"]) -> float:
    return sum(record.figures.get("requests") or 0 for record in records.values())
