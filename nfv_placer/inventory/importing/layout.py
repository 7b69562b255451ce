"""Where the tables lie in a sheet, among its titles, totals and notes."""

import re
from dataclasses import dataclass, field

from nfv_placer.documents import Table
from nfv_placer.documents.rows import Row
from nfv_placer.inventory.importing.headings import (
    QUANTITIES,
    Heading,
    Subject,
    is_unit,
    meaning,
    renamed,
    slip_of,
)
from nfv_placer.inventory.importing.survey import Survey, tidy
from nfv_placer.model.errors import InputError

ROWS_ABOVE_HEADER = 50
PLACE_KEYS = ("name", "id", "city")
_TOTAL = re.compile(r"(?i)(grand |sub)?totals?:?|sum|summe|gesamt|totale")


@dataclass
class Sheet:
    subject: Subject
    header: Row
    headings: dict[str, Heading]
    rows: list[Table] = field(default_factory=list)


def find_sheets(rows: list[Row], survey: Survey) -> list[Sheet]:
    """One file may hold several tables, with titles above them and totals and notes below."""
    headers = find_headers(rows, survey)
    sheets: list[Sheet] = []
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


def find_headers(rows: list[Row], survey: Survey) -> dict[int, Sheet]:
    """A row with one known heading may be a title or a site, so it counts only as the sole one."""
    sure: dict[int, Sheet] = {}
    doubtful: dict[int, Sheet] = {}
    latest = None
    for index, row in enumerate(rows):
        if latest and not _may_be_header(row, latest, rows[index - 1]):
            continue
        if not (sure or index < ROWS_ABOVE_HEADER):
            break
        if header := header_in(row, survey):
            sheet = Sheet(header[0], row, header[1])
            if len(sheet.headings) == 1:
                doubtful = doubtful or {index: sheet}
            elif latest is None or _starts_anew(sheet, latest, rows[index - 1]):
                latest = sure[index] = sheet
    return sure or doubtful


def header_in(row: Row, survey: Survey) -> tuple[Subject, dict[str, Heading]] | None:
    columns = survey.choices.columns
    subject: Subject
    for subject in ("link", "place"):
        headings = {
            cell: heading
            for cell in row.cells
            if (heading := meaning(renamed(cell, columns), subject))
        }
        fields = {heading.field for heading in headings.values()}
        if fields >= {"from", "to"} if subject == "link" else fields.intersection(PLACE_KEYS):
            return subject, headings
    return None


def _may_be_header(row: Row, latest: Sheet, above: Row) -> bool:
    """Spares most rows of a long table the search for headings."""
    if row.follows_gap or above.filled == 1 or row.cells == latest.header.cells:
        return _has_no_figures(row)
    return not any(map(str.isdigit, "".join(row.cells)))


def _starts_anew(sheet: Sheet, latest: Sheet, above: Row) -> bool:
    """Below a header, a row may hold such words as `site` and `B` and still be data."""
    row = sheet.header
    if row.cells == latest.header.cells:
        return True
    if any(len(cell) == 1 for cell in sheet.headings):
        return False
    if sheet.subject != latest.subject:
        return next(filter(None, row.cells)) in sheet.headings
    return len(sheet.headings) == row.filled and (row.follows_gap or above.filled == 1)


def _has_no_figures(row: Row) -> bool:
    return not any(re.match(r"[-+]?\d", cell) for cell in row.cells)


def _took_units(row: Row, sheet: Sheet) -> bool:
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


def _checked(sheet: Sheet, survey: Survey) -> Sheet:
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


def _record(row: Row, header: Row, survey: Survey) -> Table:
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
