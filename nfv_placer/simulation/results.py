"""A scenario's output folder: the runs, their summary and their plots."""

import json
from pathlib import Path
from typing import Any

from nfv_placer.fragments.names import file_names
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.simulation.scenarios import Scenario
from nfv_placer.simulation.sweeps.plots import plot
from nfv_placer.simulation.sweeps.store import Record, write_whole, writing
from nfv_placer.simulation.sweeps.summary import FORMAT, summarise


class Results:
    """With `resume`, a run goes on from its checkpoint, if its settings and files are the same."""

    def __init__(self, scenario: Scenario, folder: Path, resume: bool = False) -> None:
        self.scenario, self.folder = scenario, folder
        self._summary = folder / "summary.json"
        with writing(folder):
            if self._summary.exists() and FORMAT.encode() not in self._summary.read_bytes()[:100]:
                cause = "this file is not a simulation's, so it is left alone; give another --out"
                raise InputError(cause, Origin(str(self._summary)))
            (folder / "runs").mkdir(parents=True, exist_ok=True)
        self.records = {run.key: Record(folder, run, resume) for run in scenario.runs}

    def write_summary(self) -> dict[str, Any]:
        """A simulation that has done nothing leaves an earlier one's summary in place."""
        summary = summarise(self.scenario, self.records)
        if any(record.figures for record in self.records.values()):
            write_whole(self._summary, json.dumps(summary, indent=2).encode() + b"\n")
        return summary

    def write_plots(self) -> None:
        name, cases = self.scenario.name, self.scenario.cases
        studies = {
            study: f"{name}-{study}" if study else name for study in self.scenario.descriptions
        }
        files = file_names(studies.values())
        for study, title in studies.items():
            picture = plot(title, [case for case in cases if case.study == study], self.records)
            write_whole(self.folder / f"{files[title]}.png", picture)
