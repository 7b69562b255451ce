"""CSV tables of sites and of links, as a spreadsheet saves them."""

from collections.abc import Iterator
from itertools import chain, islice

from nfv_placer.documents import limits
from nfv_placer.documents.rows import DELIMITERS, Row, rows_of
from nfv_placer.inventory.importing.cells import decimal_mark_of, facts_of
from nfv_placer.inventory.importing.layout import (
    PLACE_KEYS,
    ROWS_ABOVE_HEADER,
    Sheet,
    find_headers,
    find_sheets,
    header_in,
)
from nfv_placer.inventory.importing.survey import Connection, Facts, Survey
from nfv_placer.model.errors import InputError, Origin


def read(text: str, file: str, survey: Survey) -> None:
    sheets = find_sheets(_bounded_rows(text, file, survey), survey)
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


def _bounded_rows(text: str, file: str, survey: Survey) -> list[Row]:
    """A huge table is refused from a count of its lines, or from its first rows."""
    origin = Origin(file)
    limits.require_at_most(text.count("\n"), limits.INFRASTRUCTURE.entries, "lines", origin)
    # A spreadsheet may save a million empty rows below the table.
    lines = sum(bool(line.strip(DELIMITERS + ' "')) for line in text.split("\n"))
    limits.require_at_most(lines, limits.PLACES + limits.PHYSICAL_LINKS, "rows", origin)
    pending = rows_of(text, file, _delimiter(text, file, survey))
    rows = list(islice(pending, limits.PLACES + 2 * ROWS_ABOVE_HEADER))
    headers = find_headers(rows, survey) if len(rows) > limits.PLACES else {}
    if {sheet.subject for sheet in headers.values()} == {"place"} and lines > len(rows):
        survey.require_room(lines - min(headers) - 1, 0, file)
    if {sheet.subject for sheet in headers.values()} == {"link"}:
        start = max(headers) + 1
        links = _counting_ends(chain(rows[start:], pending), headers[start - 1], survey)
        return [*rows[:start], *links]
    return [*rows, *pending]


def _counting_ends(rows: Iterator[Row], sheet: Sheet, survey: Survey) -> Iterator[Row]:
    """The rows, unless the links at their start already name too many places."""
    columns = [
        sheet.header.cells.index(cell)
        for cell, heading in sheet.headings.items()
        if heading.field in ("from", "to")
    ]
    ends: set[str] = set()
    for row in rows:
        yield row
        if row.follows_gap or row.filled == 1:
            break
        named = (row.cells[column] for column in columns if column < len(row.cells))
        ends.update(survey.aliases.get(name, name).casefold() for name in named if name)
        if len(ends) > limits.PLACES:
            survey.require_room(len(ends), 0, row.origin.file)
    yield from rows


def _delimiter(text: str, file: str, survey: Survey) -> str:
    """The one under which a row near the top has the most headings that we know."""

    def known(delimiter: str) -> int:
        top = "\n".join(text[:100_000].split("\n")[: 4 * ROWS_ABOVE_HEADER])
        found = 0
        try:
            for row in islice(rows_of(top, file, delimiter), ROWS_ABOVE_HEADER):
                if header := header_in(row, survey):
                    found = max(found, len(header[1]) * 100 + min(row.filled, 99))
        except InputError:
            pass  # Under the right delimiter, the whole reading meets this again.
        return found

    best = max(DELIMITERS, key=known)
    if not known(best):
        raise InputError(
            "this is not GraphML, GML, SNDlib or an OSM price list, and no row is the header of a "
            "table of sites (name, cpu, ...) or of links (from, to, ...); "
            'name a column with, say, --column "Ort=name"',
            Origin(file, 1),
        )
    return best


def _add_place(facts: Facts, origin: Origin, seen: dict[str, Origin], survey: Survey) -> None:
    names = [facts.pop(key) for key in PLACE_KEYS[:2] if key in facts]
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
