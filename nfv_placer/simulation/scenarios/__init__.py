"""Reads a scenario file, applies its studies and the overrides, and lists the runs to execute."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from nfv_placer.documents import Table, limits, plain, read_document
from nfv_placer.documents.blanks import blank_entries
from nfv_placer.documents.schema import validate
from nfv_placer.model.errors import InputError, Origin, suggest_or_list
from nfv_placer.simulation.online.simulator import SimulationRun
from nfv_placer.simulation.scenarios.overrides import (
    SettingOverride,
    apply_overrides,
    apply_study,
    sweep_axes,
)
from nfv_placer.simulation.scenarios.runs import RunReader

PACKAGED = Path(__file__).with_name("packaged")
ALL_STUDIES = "all"
MAX_RUNS = 20_000


class ScenarioCase(NamedTuple):
    """One combination of a sweep's values.

    Attributes:
        study: The study that it belongs to, if any.
        settings: The value of each swept setting.
        runs: One for each seed.
        show: The metrics to show in the terminal and the plots.
    """

    study: str | None
    settings: dict[str, Any]
    runs: tuple[SimulationRun, ...]
    show: tuple[str, ...]


class Scenario(NamedTuple):
    """A validated scenario.

    Attributes:
        name: The name of its file, without the suffix.
        cases: The cases of all selected studies.
        descriptions: The description of each selected study.
        warnings: Notes for the user from the readers of its files.
    """

    name: str
    cases: tuple[ScenarioCase, ...]
    descriptions: dict[str | None, str]
    warnings: tuple[str, ...]

    @property
    def runs(self) -> list[SimulationRun]:
        """The distinct runs. Cases with the same effective settings share them."""
        return list({run.key: run for case in self.cases for run in case.runs}.values())


def packaged() -> dict[str, Path]:
    """The files of the packaged scenarios, by name."""
    return {path.stem: path for path in sorted(PACKAGED.glob("*.yaml"))}


def catalogue() -> dict[str, Any]:
    """The descriptions of the packaged scenarios and their studies."""
    found = {}
    for name, path in packaged().items():
        file = read_document(path).table()
        studies = file.table("studies").tables()
        found[name] = {
            "description": file.text("description"),
            "studies": {key: study.text("description") for key, study in studies.items()},
        }
    return found


def load_scenario(
    name_or_path: str, studies: Sequence[str] = (), overrides: Sequence[SettingOverride] = ()
) -> Scenario:
    """Read a scenario, and try one request of each case so that bad input fails early.

    Args:
        name_or_path: A file, or the name of a packaged scenario.
        studies: The studies to run, or `all`. Without any, the file's own settings are run.
        overrides: Settings from the command line.

    Raises:
        InputError: The scenario, or a file that it names, is invalid.
    """
    path = Path(name_or_path)
    if not path.is_file() and name_or_path in packaged():
        path = packaged()[name_or_path]
    elif not path.exists() and not path.suffix:
        hint = suggest_or_list(name_or_path, packaged())
        raise InputError(f"no file or packaged scenario is called '{name_or_path}'{hint}")
    document = read_document(path)
    return _scenario(
        path.stem,
        document.table(),
        studies,
        overrides,
        (*document.warnings, *blank_entries(document.table())),
    )


def trace_scenario(path: str, overrides: Sequence[SettingOverride] = ()) -> Scenario:
    """The scenario that replays a trace file."""
    return _scenario(Path(path).stem, Table({"trace": path}, Origin("--trace")), (), overrides, ())


def _scenario(
    name: str,
    file: Table,
    studies: Sequence[str],
    overrides: Sequence[SettingOverride],
    warnings: tuple[str, ...],
) -> Scenario:
    validate(file, "scenario")
    reader, cases, descriptions = RunReader(), list[ScenarioCase](), {}
    for study, settings in _studies(file, studies):
        descriptions[study] = settings.text("description", "")
        cases += _cases(study, apply_overrides(settings, overrides), reader)
    return Scenario(name, tuple(cases), descriptions, (*warnings, *reader.files.warnings))


def _studies(file: Table, wanted: Sequence[str]) -> list[tuple[str | None, Table]]:
    if not wanted:
        return [(None, file)]
    known = file.table("studies")
    if not known:
        raise InputError("this scenario has no studies", file.origin)
    for name in wanted:
        if name not in (*known, ALL_STUDIES):
            cause = f"no study is called '{name}'{suggest_or_list(name, known)}"
            raise InputError(cause, file.origin)
    names = known if ALL_STUDIES in wanted else dict.fromkeys(wanted)
    return [(name, apply_study(file, known.table(name))) for name in names]


def _cases(study: str | None, settings: Table, reader: RunReader) -> Iterator[ScenarioCase]:
    axes = sweep_axes(settings)
    combinations = prod(map(len, axes))
    limits.require_at_most(combinations, MAX_RUNS, "runs", settings.origin)
    for combination in product(*axes):
        case = apply_overrides(settings, combination)
        validate(case, "scenario")
        first, count = case.integer("seed", 0), case.integer("seeds", 1)
        if count < 1:
            raise case.error("seeds", "needs to be at least 1")
        limits.require_at_most(combinations * count, MAX_RUNS, "runs", case.origin_of("seeds"))
        runs = reader.runs(case, range(first, first + count))
        varied = {override.key: plain(override.values[0]) for override in combination}
        yield ScenarioCase(study, varied, runs, case.texts("show"))
