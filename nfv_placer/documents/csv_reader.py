"""Parses CSV text into rows that remember their line."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from nfv_placer.documents import limits
from nfv_placer.model.errors import InputError, Origin

DELIMITERS = ";\t,|"
_MAX_COLUMNS = 16_384


class CsvRow(NamedTuple):
    """A row with at least one non-empty cell.

    Attributes:
        cells: The text of each cell, without surrounding spaces.
        origin: The file and line where the row starts.
        follows_gap: Whether the row above it is empty.
    """

    cells: list[str]
    origin: Origin
    follows_gap: bool

    @property
    def filled(self) -> int:
        """The number of non-empty cells."""
        return sum(map(bool, self.cells))


def read_rows(text: str, file: str, delimiter: str) -> Iterator[CsvRow]:
    """Yield the non-empty rows. Raises InputError for invalid CSV."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line, follows_gap = 1, False
    try:
        for cells in reader:
            origin, line = Origin(file, line), reader.line_num + 1
            limits.require_at_most(len(cells), _MAX_COLUMNS, "columns", origin)
            if not any(cells) or not any(cells := [_unwrap_text(cell) for cell in cells]):
                follows_gap = True
                continue
            if any(cell.count("\n") > 1 and cell.count(delimiter) > 1 for cell in cells) or (
                text.count('"') % 2 if "\n" in cells[-1] else False
            ):
                raise InputError("a quote opens in this row and is not closed in it", origin)
            yield CsvRow(cells, origin, follows_gap)
            follows_gap = False
    except csv.Error as error:
        raise InputError(f"not valid CSV: {error}", Origin(file, line)) from None


def _unwrap_text(cell: str) -> str:
    """Remove the ="007" or '007 wrapper with which spreadsheets keep a number as text."""
    cell = cell.strip()
    if cell[:1] not in "='":
        return cell
    match = re.fullmatch(r"=\"(.*)\"|'([-+=@\d].*)", cell)
    return (match[1] or match[2] or "") if match else cell
