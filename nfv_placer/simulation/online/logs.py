"""The log files of a run: requests and failures as CSV, and decisions as JSON lines."""

import csv
from io import StringIO
from math import inf
from typing import NamedTuple

REQUESTS, FAILURES, DECISIONS = ".csv", ".failures.csv", ".decisions.jsonl"
SUFFIXES = (REQUESTS, FAILURES, DECISIONS)
# A spreadsheet treats a cell that starts with one of these as a formula.
_FORMULA_PREFIXES = ("=", "+", "-", "@", "\t", "\r")


class RequestRow(NamedTuple):
    """A row of the request log. The field names are the CSV's column headings.

    `outcome` is the plan's status if the request was admitted. Otherwise it is the refusal's code,
    or `turned_down` if admission control rejected it.
    """

    request: int
    service: str
    tier: str
    arrival: float
    decided: float
    lifetime: float
    admitted: bool
    outcome: str
    solve_ms: float
    revenue: float = 0.0
    cost: float = 0.0
    network_cost: float = 0.0
    cpu: float = 0.0
    new_instances: int = 0
    latency_ms: float | None = None
    sites: str = ""


class FailureRow(NamedTuple):
    """A row of the failure log: one service that an outage interrupted."""

    time: float
    site: str
    request: int
    service: str
    restored: bool


HEADERS = {
    REQUESTS: ",".join(RequestRow._fields) + "\n",
    FAILURES: ",".join(FailureRow._fields) + "\n",
}


def write_row(log: StringIO, row: RequestRow | FailureRow) -> None:
    """Add a row to the request log or the failure log."""
    csv.writer(log, lineterminator="\n").writerow(map(_cell, row))


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA_PREFIXES) else value
    if isinstance(value, float):
        return f"{value:.10g}" if value < inf else ""
    return int(value) if isinstance(value, bool) else value
