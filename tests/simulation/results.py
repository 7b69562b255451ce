"""Reads an output folder without its solve times, so that two simulations can be compared."""

import csv
import json

# The only metrics that differ between two runs of one seed.
TIMINGS = ("solve_ms", "median_solve_ms")


def untimed(content):
    if isinstance(content, dict):
        return {key: untimed(value) for key, value in content.items() if key not in TIMINGS}
    return [untimed(each) for each in content] if isinstance(content, list) else content


def results(folder):
    tables = {
        path.name: list(csv.DictReader(path.read_text("utf-8").splitlines()))
        for path in (folder / "runs").glob("*.csv")
    }
    assert tables
    return untimed({"summary": json.loads((folder / "summary.json").read_text()), **tables})
