"""CSV tables of sites and of links, as a spreadsheet saves them."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from nfv_placer.documents import Table, limits
from nfv_placer.inventory.importing.cells import decimal_mark_of, facts_of
from nfv_placer.inventory.importing.headings import (
    QUANTITIES,
    Heading,
    Subject,
    is_unit,
    meaning,
    renamed,
    slip_of,
)
from nfv_placer.inventory.importing.survey import Connection, Facts, Survey, tidy
from nfv_placer.model.errors import InputError, Origin

_DELIMITERS = ";\t,|"
_ROWS_ABOVE_HEADER = 50
_COLUMNS = 16_384
_TOTAL = re.compile(r"(?i)(grand |sub)?totals?:?|sum|summe|gesamt|totale")
_PLACE_KEYS = ("name", "id", "city")


class _Row(NamedTuple):
    cells: list[str]
    origin: Origin
    follows_gap: bool

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


@dataclass
class _Sheet:
    subject: Subject
    header: _Row
    headings: dict[str, Heading]
    rows: list[Table] = field(default_factory=list)


def read(text: str, file: str, survey: Survey) -> None:
    sheets = _sheets(_bounded_rows(text, file, survey), survey)
    if not any(sheet.rows for sheet in sheets):
        raise InputError("the table has a header and no rows", sheets[0].header.origin)
    sizes = {"place": 0, "link": 0}
    for sheet in sheets:
        sizes[sheet.subject] += len(sheet.rows)
    survey.require_room(sizes["place"], sizes["link"], file)
    mark = survey.choices.decimal_mark or decimal_mark_of(
        (row, sheet.headings) for sheet in sheets for row in sheet.rows
    )
    seen: dict[str, Origin] = {}
    links = []
    for sheet in sheets:
        for row in sheet.rows:
            facts = facts_of(row, sheet.headings, mark)
            if sheet.subject == "place":
                _add_place(facts, row.origin, seen, survey)
            elif "from" in facts and "to" in facts:
                links.append(Connection(facts.pop("from"), facts.pop("to"), facts, row.origin))
            else:
                raise InputError("a link needs both of its ends", row.origin)
    pairs = {(link.a, link.b) for link in links}
    lists_both_ways = all((b, a) in pairs for a, b in pairs)
    survey.links += survey.join_directions(links) if lists_both_ways else links


def _bounded_rows(text: str, file: str, survey: Survey) -> list[_Row]:
    """A huge table is refused from a count of its lines, or from its first rows."""
    origin = Origin(file)
    limits.require_at_most(text.count("\n"), limits.INFRASTRUCTURE.entries, "lines", origin)
    # A spreadsheet may save a million empty rows below the table.
    lines = sum(bool(line.strip(_DELIMITERS + ' "')) for line in text.split("\n"))
    limits.require_at_most(lines, limits.PLACES + limits.PHYSICAL_LINKS, "rows", origin)
    pending = _rows(text, file, _delimiter(text, file, survey))
    rows = list(islice(pending, limits.PLACES + 2 * _ROWS_ABOVE_HEADER))
    if lines > len(rows) > limits.PLACES and all(
        sheet.subject == "place" for sheet in _headers(rows, survey).values()
    ):
        survey.require_room(lines - min(_headers(rows[:_ROWS_ABOVE_HEADER], survey)) - 1, 0, file)
    return [*rows, *pending]


def _add_place(facts: Facts, origin: Origin, seen: dict[str, Origin], survey: Survey) -> None:
    names = [facts.pop(key) for key in _PLACE_KEYS[:2] if key in facts]
    city = facts.pop("city", None)
    if not names and city is None:
        raise InputError("this row has no name", origin)
    name = names[0] if names else city
    if name in seen and len(names) == 2:
        name = f"{name}-{names[1]}"
        survey.assume("a repeated name gets its id added", name)
    for each in dict.fromkeys((name, *names[1:])):
        if seen.setdefault(each, origin) != origin:
            raise InputError(f"'{each}' is also on line {seen[each].line}", origin)
    survey.aliases.update(dict.fromkeys(names[1:], name))
    survey.describe(name, facts)


def _rows(text: str, file: str, delimiter: str) -> Iterator[_Row]:
    """The rows that hold something."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line, follows_gap = 1, False
    try:
        for cells in reader:
            origin, line = Origin(file, line), reader.line_num + 1
            limits.require_at_most(len(cells), _COLUMNS, "columns", origin)
            if not any(cells) or not any(cells := [_unwrapped(cell) for cell in cells]):
                follows_gap = True
                continue
            if any(cell.count("\n") > 1 and cell.count(delimiter) > 1 for cell in cells) or (
                text.count('"') % 2 if "\n" in cells[-1] else False
            ):
                raise InputError("a quote opens in this row and takes in the next rows", origin)
            yield _Row(cells, origin, follows_gap)
            follows_gap = False
    except csv.Error as error:
        raise InputError(f"not valid CSV: {error}", Origin(file, line)) from None


def _unwrapped(cell: str) -> str:
    """Without the ="007" or '007 by which a spreadsheet keeps a number as text."""
    cell = cell.strip()
    if cell[:1] not in "='":
        return cell
    match = re.fullmatch(r"=\"(.*)\"|'([-+=@\d].*)", cell)
    return (match[1] or match[2] or "") if match else cell


def _delimiter(text: str, file: str, survey: Survey) -> str:
    """The one under which a row near the top has the most headings that we know."""

    def known(delimiter: str) -> int:
        top = "\n".join(text[:100_000].split("\n")[: 4 * _ROWS_ABOVE_HEADER])
        found = 0
        try:
            for row in islice(_rows(top, file, delimiter), _ROWS_ABOVE_HEADER):
                if header := _header(row, survey):
                    found = max(found, len(header[1]) * 100 + min(row.filled, 99))
        except InputError:
            pass  # Under the right delimiter, the whole reading meets this again.
        return found

    best = max(_DELIMITERS, key=known)
    if not known(best):
        raise InputError(
            "this is not GraphML, GML, SNDlib or an OSM price list, and no row is the header of a "
            "table of sites (name, cpu, ...) or of links (from, to, ...); "
            'name a column with, say, --column "Ort=name"',
            Origin(file, 1),
        )
    return best


def _header(row: _Row, survey: Survey) -> tuple[Subject, dict[str, Heading]] | None:
    columns = survey.choices.columns
    subject: Subject
    for subject in ("link", "place"):
        headings = {
            cell: heading
            for cell in row.cells
            if (heading := meaning(renamed(cell, columns), subject))
        }
        fields = {heading.field for heading in headings.values()}
        if fields >= {"from", "to"} if subject == "link" else fields.intersection(_PLACE_KEYS):
            return subject, headings
    return None


def _sheets(rows: list[_Row], survey: Survey) -> list[_Sheet]:
    """One file may hold several tables, with titles above them and totals and notes below."""
    headers = _headers(rows, survey)
    sheets: list[_Sheet] = []
    in_margin = True
    for index, row in enumerate(rows):
        if index in headers:
            sheets.append(_checked(headers[index], survey))
            in_margin = False
            continue
        if index - 1 in headers and _took_units(row, sheets[-1]):
            continue
        first = next(filter(None, row.cells))
        is_lone = bool(sheets) and row.filled == 1 < sheets[-1].header.filled
        ends_table = all(
            rows[later].filled == 1 or later in headers
            for later in range(index + 1, min(index + 2, len(rows)))
        )
        in_margin |= is_lone and ends_table and (row.follows_gap or index + 1 in headers)
        in_margin &= is_lone or not sheets
        if in_margin or first.startswith(("# ", "```")) or _TOTAL.fullmatch(first):
            if not first.lower().startswith("sep="):
                where = f"line {row.origin.line} ('{tidy(first)[:40]}')"
                survey.assume(f"{row.origin.file}: a title, note or total is not read", where)
        else:
            sheets[-1].rows.append(_record(row, sheets[-1].header, survey))
    return sheets


def _took_units(row: _Row, sheet: _Sheet) -> bool:
    """Whether this row, just under the header, gives the columns' units."""
    stated = {
        written: heading._replace(unit=cell.strip("()[] "))
        for written, cell in zip(sheet.header.cells, row.cells, strict=False)
        if cell and (heading := sheet.headings.get(written))
    }
    measured = [each for each in stated.values() if each.field in QUANTITIES]
    if not _has_no_figures(row) or not any(is_unit(unit or "", of) for of, unit in measured):
        return False
    sheet.headings.update(
        {key: each for key, each in stated.items() if not sheet.headings[key].unit}
    )
    return True


def _headers(rows: list[_Row], survey: Survey) -> dict[int, _Sheet]:
    """A row with one known heading may be a title or a site, so it counts only as the sole one."""
    sure: dict[int, _Sheet] = {}
    doubtful: dict[int, _Sheet] = {}
    latest = None
    for index, row in enumerate(rows):
        if latest and not _may_be_header(row, latest, rows[index - 1]):
            continue
        if not (sure or index < _ROWS_ABOVE_HEADER):
            break
        if header := _header(row, survey):
            sheet = _Sheet(header[0], row, header[1])
            if len(sheet.headings) == 1:
                doubtful = doubtful or {index: sheet}
            elif latest is None or _starts_anew(sheet, latest, rows[index - 1]):
                latest = sure[index] = sheet
    return sure or doubtful


def _may_be_header(row: _Row, latest: _Sheet, above: _Row) -> bool:
    """Spares most rows of a long table the search for headings."""
    if row.follows_gap or above.filled == 1 or row.cells == latest.header.cells:
        return _has_no_figures(row)
    return not any(map(str.isdigit, "".join(row.cells)))


def _starts_anew(sheet: _Sheet, latest: _Sheet, above: _Row) -> bool:
    """Below a header, a row may hold such words as `site` and `B` and still be data."""
    row = sheet.header
    if row.cells == latest.header.cells:
        return True
    if any(len(cell) == 1 for cell in sheet.headings):
        return False
    if sheet.subject != latest.subject:
        return next(filter(None, row.cells)) in sheet.headings
    return len(sheet.headings) == row.filled and (row.follows_gap or above.filled == 1)


def _has_no_figures(row: _Row) -> bool:
    return not any(re.match(r"[-+]?\d", cell) for cell in row.cells)


def _checked(sheet: _Sheet, survey: Survey) -> _Sheet:
    origin = sheet.header.origin
    taken: dict[str, str] = {}
    for cell in filter(None, sheet.header.cells):
        heading, ours = sheet.headings.get(cell), renamed(cell, survey.choices.columns)
        leave_out = f'leave it out with --column "{cell}="'
        if heading is None:
            if slip := slip_of(ours):
                cause = f"unknown column '{cell}'; did you mean '{slip}'? If not, {leave_out}"
                raise InputError(cause, origin)
            if ours:
                survey.warn(f"{origin.file}: a column is not read (see --column)", f"'{cell}'")
        elif heading.field not in taken:
            taken[heading.field] = cell
        elif sheet.subject == "link" and heading.field == "name" and taken["name"] != cell:
            del sheet.headings[cell]
        elif heading.field not in ("description", "city"):
            cause = f"'{taken[heading.field]}' and '{cell}' are both the {heading.field}"
            raise InputError(f"{cause}; rename one, or {leave_out}", origin)
    return sheet


def _record(row: _Row, header: _Row, survey: Survey) -> Table:
    if any(row.cells[len(header.cells) :]):
        raise InputError(
            f"this row has {len(row.cells)} cells, and the header on line {header.origin.line} has "
            f"{len(header.cells)}; put a value that holds the delimiter in quotes",
            row.origin,
        )
    if any(header.cells[len(row.cells) :]):
        text = f"{row.origin.file}: a row that ends early is taken to have empty cells"
        survey.warn(text, f"line {row.origin.line}")
    return Table(zip(header.cells, row.cells, strict=False), row.origin)
