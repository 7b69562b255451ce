"""CSV text as rows of cells that know their line."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from nfv_placer.documents import limits
from nfv_placer.model.errors import InputError, Origin

DELIMITERS = ";\t,|"
_COLUMNS = 16_384


class Row(NamedTuple):
    cells: list[str]
    origin: Origin
    follows_gap: bool

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))


def rows_of(text: str, file: str, delimiter: str) -> Iterator[Row]:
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
            yield Row(cells, origin, follows_gap)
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
