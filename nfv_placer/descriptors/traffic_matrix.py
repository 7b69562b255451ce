"""Reads a CSV traffic matrix: a square of nodes by nodes, or a list of from, to and traffic."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from unicodedata import normalize

from nfv_placer.descriptors.packages.files import PackageFile
from nfv_placer.documents import decode, limits, units
from nfv_placer.documents.csv_reader import DELIMITERS, CsvRow, read_rows
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.policies import Location
from nfv_placer.model.service import Endpoint, Link, Service, Vnf

DIALECT = "traffic-matrix"
PROPERTIES = ("cpu", "memory", "storage", "function", "site", "location")
ROWS_ABOVE_HEADER = 20

_END_COLUMNS = {"from": 0, "source": 0, "src": 0, "to": 1, "target": 1, "destination": 1, "dst": 1}
_BLANKS = ("", "-", "–", "—")
_DIAGONAL_MARKS = ("x", "n/a", "na", "null", "none", "nan")
_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments", "description")
_TOTALS = ("total", "totals", "sum", "grand total")
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.+)[)\]])?", re.DOTALL)
_RATE_UNIT = re.compile(r"(?i)(?<![a-z])[kmgt]?i?(?:bps|b/s|bits?/s|bytes?/s)")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}(?![\d.,])")
_DECIMAL = re.compile(r"(?:\d*|\d{1,3}(?:[.,' ]\d{3})+)([.,])(?:\d\d?|\d{4,})(?![\d.,])|0([.,])\d")


def read_matrix(file: PackageFile) -> Service:
    """The service in a CSV or TSV file. Raises InputError, with the line, for an invalid cell."""
    text, warnings = decode(file.data, file.origin.file)
    header, rows, delimiter = _find_table(text, file.origin.file)
    reader = _MatrixReader(header, rows, delimiter)
    if _is_list(header):
        reader.read_list()
    else:
        reader.read_square()
    if not reader.vnfs:
        raise InputError("the matrix has no VNF, so there is nothing to place", header.origin)
    return Service(
        file.stem,
        reader.vnfs,
        reader.endpoints,
        tuple(reader.links.values()),
        locations=tuple(reader.locations),
        dialect=DIALECT,
        warnings=(*warnings, *reader.warnings),
        origin=file.origin,
    )


def _find_table(text: str, file: str) -> tuple[CsvRow, list[CsvRow], str]:
    """The header, the data rows and the delimiter.

    The header is the first row that has `from` and `to` columns, or that names the rows below it.
    """
    top = "\n".join(text.split("\n", 4 * ROWS_ABOVE_HEADER)[: 4 * ROWS_ABOVE_HEADER])
    for delimiter in DELIMITERS:
        first: list[CsvRow] = []
        with suppress(InputError):
            first.extend(read_rows(top, file, delimiter))
        for number, row in enumerate(first[:ROWS_ABOVE_HEADER]):
            below = {_fold(cell) for each in first[number + 1 :] for cell in each.cells}
            is_list, is_title = _is_list(row), row.filled == 1 and row.cells[0]
            if is_list or (not is_title and below.intersection(_folded_cells(row))):
                maximum = limits.SERVICE_LINKS if is_list else limits.SERVICE_NODES
                every_row = read_rows(text, file, delimiter)
                rows = list(islice(every_row, number + 1, number + maximum + 2))
                if len(rows) > maximum:
                    cause = f"too many rows: the limit is {maximum:,}"
                    raise limits.LimitError(cause, Origin(file))
                return row, rows, delimiter
    # Report a quoting error first, since it is the more likely cause.
    list(read_rows(top, file, max(DELIMITERS, key=top.count)))
    raise InputError(
        "this is not a traffic matrix: no row names the nodes of the rows below it, "
        "or has the columns from, to and mbps",
        Origin(file, 1),
    )


def _fold(cell: str) -> str:
    """Normalise a cell for comparison: case, spaces and Unicode forms are ignored."""
    return " ".join(normalize("NFKC", cell).split()).casefold()


def _folded_cells(row: CsvRow) -> list[str]:
    """The row's non-empty cells, normalised."""
    return [_fold(cell) for cell in row.cells if cell]


def _end_columns(header: CsvRow) -> list[tuple[int, int]]:
    """The `from` columns as (0, index), then the `to` columns as (1, index)."""
    keys = enumerate(map(_fold, header.cells))
    return sorted((_END_COLUMNS[key], at) for at, key in keys if key in _END_COLUMNS)


def _is_list(header: CsvRow) -> bool:
    return [end for end, _ in _end_columns(header)] == [0, 1]


class _MatrixReader:
    """Collects nodes and links from the rows. `mark` is the decimal mark, if it is known."""

    def __init__(self, header: CsvRow, rows: Sequence[CsvRow], delimiter: str) -> None:
        self.header, self.delimiter = header, delimiter
        self.vnfs: dict[str, Vnf] = {}
        self.endpoints: dict[str, Endpoint] = {}
        self.links: dict[tuple[str, str], Link] = {}
        self.locations: list[Location] = []
        self.warnings: list[str] = []
        self.rows = list(self._data_rows(rows))
        found = (_DECIMAL.match(cell) for row in self.rows for cell in row.cells[1:])
        marks = {match[1] or match[2] for match in found if match}
        self.mark = marks.pop() if len(marks) == 1 else None

    def _data_rows(self, rows: Sequence[CsvRow]) -> Iterator[CsvRow]:
        width, names = len(self.header.cells), list(map(_fold, self.header.cells))
        for row in rows:
            first = _folded_cells(row)[0]
            if first in _TOTALS or (row.filled == 1 and row.follows_gap and first not in names):
                self.warnings.append(f"{row.origin}: this row names no node, and is left out")
            elif any(row.cells[width:]):
                raise InputError("this row has more cells than the header", row.origin)
            elif any(self.header.cells[len(row.cells) :]):
                raise InputError("this row has fewer cells than the header", row.origin)
            elif list(map(_fold, row.cells)) != names:
                yield row

    def read_list(self) -> None:
        cells, ends = self.header.cells, _end_columns(self.header)
        rates = [
            at
            for at, cell in enumerate(cells)
            if _RATE_UNIT.search(cell) or re.match(r"traffic|bandwidth|rate|demand", _fold(cell))
        ]
        if len(rates) != 1:
            cause = "besides from and to, exactly one column must be mbps, traffic or bandwidth"
            raise InputError(cause, self.header.origin)
        unit = _unit_of(cells[rates[0]], self.header.origin)
        names: dict[str, str] = {}
        for row in self.rows:
            written = [row.cells[at] for _, at in ends]
            source, target = (names.setdefault(_fold(name), name) for name in written)
            if not (source and target):
                raise InputError("a row needs both from and to", row.origin)
            for name in source, target:
                self.vnfs.setdefault(name, Vnf(name, origin=row.origin))
            limits.require_at_most(len(self.vnfs), limits.SERVICE_NODES, "nodes", row.origin)
            self._add_link(source, target, row.cells[rates[0]], unit, row.origin)

    def read_square(self) -> None:
        header = self.header
        headings = set(_folded_cells(header))
        columns = zip(*(row.cells for row in self.rows), strict=False)
        named = [len(headings.intersection(map(_fold, column))) for column in columns]
        first = named.index(max(named)) if named else 0
        names: dict[str, str] = {}
        for row in self.rows:
            if not (name := row.cells[first]) or _fold(name) in names:
                cause = f"'{name}' has two rows" if name else "this row has no name"
                raise InputError(cause, row.origin)
            names[_fold(name)] = name
        targets, properties = self._columns(first, names)
        unit = _unit_of(header.cells[first], header.origin)
        for row in self.rows:
            name = row.cells[first]
            if name not in targets:
                raise InputError(f"'{name}' has a row and no column", row.origin)
            given = {
                key: (row.cells[at], column_unit)
                for key, (at, column_unit) in properties.items()
                if row.cells[at] not in _BLANKS
            }
            self._add_node(name, given, row.origin)
            for target, at in targets.items():
                self._add_link(name, target, row.cells[at], unit, row.origin)

    def _columns(
        self, first: int, names: dict[str, str]
    ) -> tuple[dict[str, int], dict[str, tuple[int, str | None]]]:
        """The column of each node, and the column and unit of each property."""
        targets: dict[str, int] = {}
        properties: dict[str, tuple[int, str | None]] = {}
        for at, cell in enumerate(self.header.cells):
            if at == first:
                continue
            heading = _HEADING.fullmatch(cell)
            assert heading is not None
            key, word = _fold(cell), _fold(heading[1])
            if names.get(key) in targets or (key not in names and word in properties):
                raise InputError(f"'{cell}' has two columns", self.header.origin)
            if key in names:
                targets[names[key]] = at
            elif word in PROPERTIES:
                properties[word] = at, heading[2]
            elif key not in (*_TOTALS, *_REMARKS) and (
                cell or any(any(r.cells[at : at + 1]) for r in self.rows)
            ):
                hint = did_you_mean(cell, [*names.values(), *PROPERTIES])
                hint = hint or f"; those are {', '.join(PROPERTIES)}"
                cause = f"the column '{cell}' is neither a row's node nor a property{hint}"
                raise InputError(cause, self.header.origin)
        return targets, properties

    def _add_node(self, name: str, given: dict[str, tuple[str, str | None]], at: Origin) -> None:
        if "location" in given:
            if len(given) > 1:
                cause = "a location makes it an endpoint, which has no size; for a VNF, use site"
                raise InputError(f"{name}: {cause}", at)
            self.endpoints[name] = Endpoint(name, given["location"][0], origin=at)
            return
        function = given["function"][0] if "function" in given else None
        memory, storage = (
            self._amount(f"{name}: {key}", units.mib, *given[key], at) if key in given else 0.0
            for key in ("memory", "storage")
        )
        if "cpu" in given:
            cpu = self._amount(f"{name}: cpu", _number, given["cpu"][0], None, at)
            self.vnfs[name] = Vnf.sized(name, cpu, memory, storage, function=function, origin=at)
        elif memory or storage:
            raise InputError(f"{name}: cpu is missing", at)
        else:
            self.vnfs[name] = Vnf(name, function=function, origin=at)
        if "site" in given:
            self.locations.append(Location(f"{name}_site", (name,), (given["site"][0],), origin=at))

    def _add_link(self, source: str, target: str, cell: str, unit: str, at: Origin) -> None:
        if cell in _BLANKS or (source == target and _fold(cell) in _DIAGONAL_MARKS):
            return
        if not (mbps := self._amount(f"{source} to {target}", units.mbps, cell, unit, at)):
            return
        if source == target:
            self.warnings.append(f"{at}: the traffic from {source} to itself is left out")
        elif (earlier := self.links.get((source, target))) is not None:
            raise InputError(f"{source} to {target} is also at {earlier.origin}", at)
        else:
            self.links[source, target] = Link(source, target, bandwidth_mbps=mbps, origin=at)
            limits.require_at_most(len(self.links), limits.SERVICE_LINKS, "links", at)

    def _amount(
        self, subject: str, read: Callable[..., float], cell: str, unit: str | None, at: Origin
    ) -> float:
        try:
            # A point is certain to be a decimal point only in a comma-separated file.
            if self.mark is None and self.delimiter != "," and _AMBIGUOUS.match(cell):
                raise ValueError(f"'{cell}' is ambiguous: write it without a thousands separator")
            if (amount := read(cell, unit, self.mark)) < 0:
                raise ValueError(f"{cell} is negative")
        except ValueError as error:
            raise InputError(f"{subject}: {error}", at) from None
        return amount


def _number(cell: str, _: None, mark: str | None) -> float:
    return units.number(cell, mark)


def _unit_of(heading: str, origin: Origin) -> str:
    """Mbps, unless the heading names another bit rate."""
    if found := _RATE_UNIT.search(heading):
        return found[0]
    if (bracketed := _HEADING.fullmatch(heading)) and bracketed[2]:
        raise InputError(f"'{bracketed[2]}' is not a bit rate, such as Mbps or Gbps", origin)
    return "Mbps"
