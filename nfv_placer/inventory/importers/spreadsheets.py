"""Reads CSV tables of sites and links, skipping the titles, totals and notes around them."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice

from nfv_placer.documents import Table, limits
from nfv_placer.documents.csv_reader import DELIMITERS, CsvRow, read_rows
from nfv_placer.inventory.importers import columns
from nfv_placer.inventory.importers.columns import ColumnHeading, RowKind
from nfv_placer.inventory.importers.draft import DraftLink, Fields, NetworkDraft, clean_text
from nfv_placer.model.errors import InputError, Origin

ROWS_ABOVE_HEADER = 50
PLACE_KEYS = ("name", "id", "city")
_TOTAL = re.compile(r"(?i)(grand |sub)?totals?:?|sum|summe|gesamt|totale")


@dataclass
class CsvTable:
    """One table in a file: whether it lists places or links, its header, and its data rows."""

    kind: RowKind
    header: CsvRow
    headings: dict[str, ColumnHeading]
    rows: list[Table] = field(default_factory=list)


def read(text: str, file: str, draft: NetworkDraft) -> None:
    """Add every table in a CSV file to the draft."""
    tables = _find_tables(_read_within_limits(text, file, draft), draft)
    if not any(table.rows for table in tables):
        raise InputError("the table has a header and no rows", tables[0].header.origin)
    sizes = Counter(table.kind for table in tables for _ in table.rows)
    draft.check_size(sizes["place"], sizes["link"], file)
    mark = draft.options.decimal_mark or columns.detect_decimal_mark(
        (row, table.headings) for table in tables for row in table.rows
    )
    seen: dict[str, Origin] = {}
    links = []
    for table in tables:
        for row in table.rows:
            fields = columns.read_fields(row, table.headings, mark)
            if table.kind == "place":
                _add_place(fields, row.origin, seen, draft)
            elif "from" in fields and "to" in fields:
                links.append(DraftLink(fields.pop("from"), fields.pop("to"), fields, row.origin))
            else:
                raise InputError("a link needs both of its ends", row.origin)
    pairs = {(link.a, link.b) for link in links}
    lists_both_ways = all((b, a) in pairs for a, b in pairs)
    draft.links += draft.merge_directions(links) if lists_both_ways else links


def _read_within_limits(text: str, file: str, draft: NetworkDraft) -> list[CsvRow]:
    """Read all rows. An oversized table is refused early, from its line count or first rows."""
    origin = Origin(file)
    limits.require_at_most(text.count("\n"), limits.INFRASTRUCTURE.entries, "lines", origin)
    # A spreadsheet may save a million empty rows below the table.
    lines = sum(bool(line.strip(DELIMITERS + ' "')) for line in text.split("\n"))
    limits.require_at_most(lines, limits.PLACES + limits.PHYSICAL_LINKS, "rows", origin)
    pending = read_rows(text, file, _detect_delimiter(text, file, draft))
    rows = list(islice(pending, limits.PLACES + 2 * ROWS_ABOVE_HEADER))
    headers = _find_headers(rows, draft) if len(rows) > limits.PLACES else {}
    kinds = {table.kind for table in headers.values()}
    if kinds == {"place"} and lines > len(rows):
        draft.check_size(lines - min(headers) - 1, 0, file)
    if kinds == {"link"}:
        start = max(headers) + 1
        links = _limit_link_ends(chain(rows[start:], pending), headers[start - 1], draft)
        return [*rows[:start], *links]
    return [*rows, *pending]


def _limit_link_ends(
    rows: Iterator[CsvRow], table: CsvTable, draft: NetworkDraft
) -> Iterator[CsvRow]:
    """Yield the rows, but refuse as soon as the first table of links names too many places."""
    indexes = [
        table.header.cells.index(cell)
        for cell, heading in table.headings.items()
        if heading.field in ("from", "to")
    ]
    ends: set[str] = set()
    for row in rows:
        yield row
        if row.follows_gap or row.filled == 1:
            break
        named = (row.cells[index] for index in indexes if index < len(row.cells))
        ends.update(draft.aliases.get(name, name).casefold() for name in named if name)
        if len(ends) > limits.PLACES:
            draft.check_size(len(ends), 0, row.origin.file)
    yield from rows


def _detect_delimiter(text: str, file: str, draft: NetworkDraft) -> str:
    """The delimiter that gives the most known headings in a row near the top."""
    top = "\n".join(text[:100_000].split("\n")[: 4 * ROWS_ABOVE_HEADER])

    def known(delimiter: str) -> int:
        found = 0
        # If this is the right delimiter, the full read reports the error.
        with suppress(InputError):
            for row in islice(read_rows(top, file, delimiter), ROWS_ABOVE_HEADER):
                if table := _parse_header(row, draft):
                    found = max(found, len(table.headings) * 100 + min(row.filled, 99))
        return found

    best = max(DELIMITERS, key=known)
    if not known(best):
        raise InputError(
            "this is not GraphML, GML, SNDlib or an OSM price list, and no row is the header of a "
            "table of sites (name, cpu, ...) or of links (from, to, ...); "
            'name a column with an option such as --column "Ort=name"',
            Origin(file, 1),
        )
    return best


def _add_place(
    fields: Fields, origin: Origin, seen: dict[str, Origin], draft: NetworkDraft
) -> None:
    names = [fields.pop(key) for key in PLACE_KEYS[:2] if key in fields]
    city = fields.pop("city", None)
    if not names and city is None:
        raise InputError("this row has no name", origin)
    name = names[0] if names else city
    if name in seen and len(names) == 2:
        name = f"{name}-{names[1]}"
        draft.assume("a repeated name gets its id added", name)
    for each in dict.fromkeys((name, *names[1:])):
        if seen.setdefault(each, origin) != origin:
            raise InputError(f"'{each}' is also on line {seen[each].line}", origin)
    draft.aliases.update(dict.fromkeys(names[1:], name))
    draft.add_place(name, fields)


def _find_tables(rows: list[CsvRow], draft: NetworkDraft) -> list[CsvTable]:
    """Split a file into tables, each with optional titles above and totals and notes below."""
    headers = _find_headers(rows, draft)
    tables: list[CsvTable] = []
    outside_table = True
    for index, row in enumerate(rows):
        if index in headers:
            tables.append(_check_columns(headers[index], draft))
            outside_table = False
            continue
        if index - 1 in headers and _read_units_row(row, tables[-1]):
            continue
        first = next(filter(None, row.cells))
        is_single_cell = bool(tables) and row.filled == 1 < tables[-1].header.filled
        is_last = index + 1 == len(rows)
        ends_table = is_last or rows[index + 1].filled == 1 or index + 1 in headers
        outside_table |= is_single_cell and ends_table and (row.follows_gap or index + 1 in headers)
        outside_table &= is_single_cell or not tables
        if outside_table or first.startswith(("# ", "```")) or _TOTAL.fullmatch(first):
            if not first.lower().startswith("sep="):
                where = f"line {row.origin.line} ('{clean_text(first)[:40]}')"
                draft.assume(f"{row.origin.file}: a title, note or total is not read", where)
        else:
            tables[-1].rows.append(_record(row, tables[-1].header, draft))
    return tables


def _find_headers(rows: list[CsvRow], draft: NetworkDraft) -> dict[int, CsvTable]:
    """The header rows, by index.

    A row with only one known heading may be a title or data, so it is only a fallback.
    """
    certain: dict[int, CsvTable] = {}
    uncertain: dict[int, CsvTable] = {}
    latest = None
    for index, row in enumerate(rows):
        if latest and not _may_be_header(row, latest, rows[index - 1]):
            continue
        if not (certain or index < ROWS_ABOVE_HEADER):
            break
        if table := _parse_header(row, draft):
            if len(table.headings) == 1:
                uncertain = uncertain or {index: table}
            elif latest is None or _starts_new_table(table, latest, rows[index - 1]):
                latest = certain[index] = table
    return certain or uncertain


def _parse_header(row: CsvRow, draft: NetworkDraft) -> CsvTable | None:
    """The table that starts at this row, with no data rows yet. None if it cannot be a header."""
    renamed = {cell: columns.apply_renames(cell, draft.options.columns) for cell in row.cells}
    kind: RowKind
    for kind in ("link", "place"):
        parsed = {cell: columns.parse_heading(name, kind) for cell, name in renamed.items()}
        headings = {cell: heading for cell, heading in parsed.items() if heading}
        found = {heading.field for heading in headings.values()}
        if found >= {"from", "to"} if kind == "link" else found.intersection(PLACE_KEYS):
            return CsvTable(kind, row, headings)
    return None


def _may_be_header(row: CsvRow, latest: CsvTable, above: CsvRow) -> bool:
    """A quick filter that saves parsing most rows of a long table as headings."""
    if row.follows_gap or above.filled == 1 or row.cells == latest.header.cells:
        return _has_no_numbers(row)
    return not any(map(str.isdigit, "".join(row.cells)))


def _starts_new_table(table: CsvTable, latest: CsvTable, above: CsvRow) -> bool:
    """Whether this is a real header. A data row may also hold words such as `site` and `B`."""
    row = table.header
    if row.cells == latest.header.cells:
        return True
    if any(len(cell) == 1 for cell in table.headings):
        return False
    if table.kind != latest.kind:
        return next(filter(None, row.cells)) in table.headings
    return len(table.headings) == row.filled and (row.follows_gap or above.filled == 1)


def _has_no_numbers(row: CsvRow) -> bool:
    return not any(re.match(r"[-+]?\d", cell) for cell in row.cells)


def _read_units_row(row: CsvRow, table: CsvTable) -> bool:
    """If this row, just below the header, gives the columns' units, apply them and return True."""
    stated = {
        written: heading._replace(unit=cell.strip("()[] "))
        for written, cell in zip(table.header.cells, row.cells, strict=False)
        if cell and (heading := table.headings.get(written))
    }
    measured = [each for each in stated.values() if each.field in columns.QUANTITIES]
    has_unit = any(columns.is_unit(unit or "", quantity) for quantity, unit in measured)
    if not (has_unit and _has_no_numbers(row)):
        return False
    table.headings |= {key: each for key, each in stated.items() if not table.headings[key].unit}
    return True


def _check_columns(table: CsvTable, draft: NetworkDraft) -> CsvTable:
    origin = table.header.origin
    taken: dict[str, str] = {}
    for cell in filter(None, table.header.cells):
        heading = table.headings.get(cell)
        leave_out = f'leave it out with --column "{cell}="'
        if heading is None:
            mapped = columns.apply_renames(cell, draft.options.columns)
            if intended := columns.misspelt_field(mapped):
                cause = f"unknown column '{cell}'; did you mean '{intended}'? If not, {leave_out}"
                raise InputError(cause, origin)
            if mapped:
                draft.warn(f"{origin.file}: a column is not read (see --column)", f"'{cell}'")
        elif heading.field not in taken:
            taken[heading.field] = cell
        elif table.kind == "link" and heading.field == "name" and taken["name"] != cell:
            del table.headings[cell]
        elif heading.field not in ("description", "city"):
            cause = f"'{taken[heading.field]}' and '{cell}' are both the {heading.field}"
            raise InputError(f"{cause}; rename one, or {leave_out}", origin)
    return table


def _record(row: CsvRow, header: CsvRow, draft: NetworkDraft) -> Table:
    if any(row.cells[len(header.cells) :]):
        raise InputError(
            f"this row has {len(row.cells)} cells, and the header on line {header.origin.line} has "
            f"{len(header.cells)}; put a value that holds the delimiter in quotes",
            row.origin,
        )
    if any(header.cells[len(row.cells) :]):
        text = f"{row.origin.file}: a row that ends early is taken to have empty cells"
        draft.warn(text, f"line {row.origin.line}")
    return Table(zip(header.cells, row.cells, strict=False), row.origin)
