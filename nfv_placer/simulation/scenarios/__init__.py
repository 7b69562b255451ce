"""Scenario files: from YAML and the command line's changes to the runs that they stand for."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from nfv_placer.documents import Table, limits, plain, read_document
from nfv_placer.documents.schema import validate
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.simulation.online.run import Run
from nfv_placer.simulation.scenarios.changes import Change, changed, overlaid, swept
from nfv_placer.simulation.scenarios.runs import RunReader

PACKAGED = Path(__file__).with_name("packaged")
EVERY_STUDY = "all"
MAX_RUNS = 20_000


class Case(NamedTuple):
    """One combination of a sweep's settings, with a run for each seed."""

    study: str | None
    settings: dict[str, Any]
    runs: tuple[Run, ...]
    # The figures that the terminal shows.
    show: tuple[str, ...]


class Scenario(NamedTuple):
    name: str
    cases: tuple[Case, ...]
    # What each study is for.
    descriptions: dict[str | None, str]
    warnings: tuple[str, ...]

    @property
    def runs(self) -> list[Run]:
        """Cases that amount to the same share their runs."""
        return list({run.key: run for case in self.cases for run in case.runs}.values())


def packaged() -> dict[str, Path]:
    return {path.stem: path for path in sorted(PACKAGED.glob("*.yaml"))}


def catalogue() -> dict[str, Any]:
    """What each packaged scenario and each of its studies is for."""
    found = {}
    for name, path in packaged().items():
        file = read_document(path).table()
        studies = file.table("studies")
        found[name] = {
            "description": file.text("description"),
            "studies": {key: studies.table(key).text("description") for key in studies},
        }
    return found


def load_scenario(
    name_or_path: str, studies: Sequence[str] = (), changes: Sequence[Change] = ()
) -> Scenario:
    """A packaged scenario or a file, tried far enough that every run of it can start."""
    path = Path(name_or_path)
    if not path.is_file() and name_or_path in packaged():
        path = packaged()[name_or_path]
    elif not path.exists() and not path.suffix:
        hint = did_you_mean(name_or_path, packaged()) or f"; there are {', '.join(packaged())}"
        raise InputError(f"no file or packaged scenario is called '{name_or_path}'{hint}")
    document = read_document(path)
    return _scenario(path.stem, document.table(), studies, changes, document.warnings)


def trace_scenario(path: str, changes: Sequence[Change] = ()) -> Scenario:
    return _scenario(Path(path).stem, Table({"trace": path}, Origin("--trace")), (), changes, ())


def _scenario(
    name: str,
    file: Table,
    studies: Sequence[str],
    changes: Sequence[Change],
    warnings: tuple[str, ...],
) -> Scenario:
    validate(file, "scenario")
    reader, cases, descriptions = RunReader(), list[Case](), {}
    for study, settings in _studies(file, studies):
        descriptions[study] = settings.text("description", "")
        cases += _cases(study, changed(settings, changes), reader)
    return Scenario(name, tuple(cases), descriptions, (*warnings, *reader.warnings))


def _studies(file: Table, wanted: Sequence[str]) -> list[tuple[str | None, Table]]:
    if not wanted:
        return [(None, file)]
    known = file.table("studies")
    if not known:
        raise InputError("this scenario has no studies", file.origin)
    for name in wanted:
        if name not in (*known, EVERY_STUDY):
            hint = did_you_mean(name, known) or f"; there are {', '.join(known)}"
            raise InputError(f"no study is called '{name}'{hint}", file.origin)
    names = known if EVERY_STUDY in wanted else dict.fromkeys(wanted)
    return [(name, overlaid(file, known.table(name))) for name in names]


def _cases(study: str | None, settings: Table, reader: RunReader) -> Iterator[Case]:
    axes = swept(settings)
    combinations = prod(map(len, axes))
    limits.require_at_most(combinations, MAX_RUNS, "runs", settings.origin)
    for combination in product(*axes):
        case = changed(settings, combination)
        validate(case, "scenario")
        first, count = case.integer("seed", 0), case.integer("seeds", 1)
        if count < 1:
            raise case.error("seeds", "needs to be at least 1")
        limits.require_at_most(combinations * count, MAX_RUNS, "runs", case.origin_of("seeds"))
        runs = reader.runs(case, range(first, first + count))
        varied = {change.key: plain(change.values[0]) for change in combination}
        yield Case(study, varied, runs, case.texts("show"))
