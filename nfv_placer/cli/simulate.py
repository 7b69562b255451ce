"""The `simulate` command: run a scenario or a trace, and report the results."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

import click

from nfv_placer.cli import options
from nfv_placer.cli.options import PATH, Pairs, option, pairs_option
from nfv_placer.cli.progress import IN_LOG, ProgressLine
from nfv_placer.cli.signals import interrupt_on_signals
from nfv_placer.cli.terminal import ExitCode, exit_with, notice, print_json, show
from nfv_placer.model.errors import InputError, Origin

if TYPE_CHECKING:
    from nfv_placer.simulation.checkpoints import RunRecord
    from nfv_placer.simulation.scenarios.overrides import SettingOverride

EXAMPLES = """\b
Examples:
  nfv-place simulate --list
  nfv-place simulate --scenario nestor --requests 5000 --objective cost,balance
  nfv-place simulate --scenario decomposition --study all --topology BtEurope.gml
  nfv-place simulate --scenario next-year.yaml --load 1,1.5,2 --seeds 10 --plot
  nfv-place simulate --trace stream.json --decisions decisions.jsonl --json
"""
# Options in which a comma-separated list of values is a sweep.
SWEEPABLE = ("objective", "strategy", "load", "admission")


@click.command(no_args_is_help=True, epilog=EXAMPLES)
@option("--scenario NAME_OR_FILE", "A packaged scenario, or a YAML file.")
@option("--trace FILE", "A recorded stream of requests.", PATH)
@option("--list", "List the packaged scenarios and their studies.", name="listing")
@option("--study NAME", "One of the scenario's studies, or all.", name="studies", multiple=True)
@option("--requests N", "The number of requests.")
@option("--seed N", "The first random seed. Default: 0.")
@option("--seeds N", "The number of seeds for each case.")
@option("--objective NAME,...", "Objectives, such as cost or balance.")
@option("--strategy NAME,...", "exact, or a published method.")
@option("--load FACTOR,...", "Multiply the arrival rate by this.")
@option("--admission NAME,...", "The admission policy: all that fits, or less under congestion.")
@option("--time-limit SECONDS", "The time limit of each decision.")
@option("--infra FILE", "Use this infrastructure.", name="infrastructure")
@option("--topology FILE_OR_NAME", "A real network for the generator to use.")
@pairs_option("--set KEY=VALUE", "Change any setting or parameter.", "settings")
@pairs_option("--sweep KEY=A,B", "Run with each of these values.", "sweeps")
@option("--out DIR", "The results folder. Default: simulation/NAME.", PATH)
@option("--resume", "Continue the simulation in DIR.")
@option("--plot", "Also plot each study.")
@option("--decisions FILE", "Write a trace's decisions as JSON lines.", PATH)
@option("--jobs N", "The number of processes. Default: one per core.", click.IntRange(1))
@option("--scheduler ADDRESS", "Run on this Dask cluster.")
@options.as_json
def simulate_command(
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
    """Simulate a stream of requests, with the real engine and accounting.

    Writes a CSV of each run's requests, and DIR/summary.json. The same seed gives the same results.
    """
    from nfv_placer.cli.views import simulation as view
    from nfv_placer.documents.files import save_file
    from nfv_placer.simulation import scenarios
    from nfv_placer.simulation.online.logs import DECISIONS
    from nfv_placer.simulation.plots import require_matplotlib
    from nfv_placer.simulation.results import ResultFolder
    from nfv_placer.simulation.runner import run_to_completion

    if listing:
        catalogue = scenarios.catalogue()
        print_json(catalogue) if as_json else show(view.catalogue(catalogue))
        exit_with(ExitCode.DONE)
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

    results = ResultFolder(loaded, Path(out or Path("simulation", loaded.name)), resume)
    try:
        with interrupt_on_signals(), _progress(results.records) as report:
            run_to_completion(results.records.values(), jobs, scheduler, report)
    except KeyboardInterrupt:
        notice("interrupted; finished work is saved, and --resume continues it", "warning")
    finally:
        with interrupt_on_signals():
            for record in results.records.values():
                if decisions is not None and record.metrics:
                    save_file(Path(decisions), record.logged(DECISIONS))
            summary = results.write_summary()
    if plot:
        results.write_plots()
    if as_json:
        print_json(summary)
    else:
        show(view.render(loaded, summary, str(results.folder)))
    exit_with(ExitCode.DONE if summary["complete"] else ExitCode.INTERRUPTED)


def _changes(settings: Pairs, sweeps: Pairs, **named: str | None) -> Iterator["SettingOverride"]:
    from nfv_placer.documents import parse_document
    from nfv_placer.simulation.scenarios.overrides import SettingOverride

    for key, text in named.items():
        if text is not None:
            values = [each.strip() for each in text.split(",")] if key in SWEEPABLE else [text]
            option = "--infra" if key == "infrastructure" else f"--{key.replace('_', '-')}"
            yield SettingOverride(key, tuple(map(_number_or_text, values)), Origin(option))
    for key, text in settings:
        value = parse_document(os.fsencode(text), "--set").content
        yield SettingOverride(key, (value,), Origin("--set"))
    for key, text in sweeps:
        if not (listed := parse_document(os.fsencode(f"[{text}]"), "--sweep").content):
            raise InputError(f"{key} needs some values", Origin("--sweep"))
        yield SettingOverride(key, tuple(listed), Origin("--sweep"))


def _number_or_text(text: str) -> float | str:
    """Convert to a number only if it prints the same, so that a name such as 007 is kept."""
    if not text.replace(".", "", 1).isdecimal():
        return text
    number = float(text) if "." in text else int(text)
    return number if str(number) == text else text


def _check_decisions(path: Path, runs: list[Any], trace: str | None) -> None:
    if trace is None or len(runs) > 1:
        raise InputError("--decisions is for one run of a --trace")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError("a file cannot be written there", Origin(str(path)))
    if path.exists() and path.samefile(trace):
        raise InputError("--decisions would overwrite the trace", Origin(str(path)))


@contextmanager
def _progress(records: Mapping[str, "RunRecord"]) -> Iterator[Callable[["RunRecord"], None]]:
    """Yield a callback that shows the progress of all runs and the time left."""
    from nfv_placer.cli.views.simulation import progress_line

    line, start = ProgressLine(), monotonic()
    next_line, before = start + IN_LOG[0], _decided(records)
    total = sum(record.run.requests for record in records.values())

    def report(record: "RunRecord") -> None:
        nonlocal next_line
        if (now := monotonic()) < next_line and not line.redraws:
            return
        next_line, done = now + IN_LOG[1], _decided(records)
        seconds_left = (total - done) * (now - start) / (done - before)
        line.write(progress_line(done, total, seconds_left, record.metrics))

    try:
        yield report
    finally:
        line.clear()


def _decided(records: Mapping[str, "RunRecord"]) -> float:
    return sum(record.metrics.get("requests") or 0 for record in records.values())
