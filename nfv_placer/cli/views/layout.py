"""The text, table and number formats that all views use."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from rich.console import RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from nfv_placer.cli.terminal import printable
from nfv_placer.model.infrastructure import MIB_PER_GIB

Cell = str | Text
View = Iterator[RenderableType]
BLANK = Text()
# A column no wider than this is never wrapped to widen another.
_SHORT = 10


def text(*spans: str | tuple[str, str]) -> Text:
    """One line, from plain strings and (string, style) pairs."""
    line = Text(overflow="fold")
    for span in spans:
        words, style = (span, None) if isinstance(span, str) else span
        line.append(printable(words), style)
    return line


def table(
    headers: Sequence[str], rows: Iterable[Sequence[Cell]], right: Collection[str] = ()
) -> list[RenderableType]:
    """A blank line and an indented table, without its empty columns. Nothing if it has no rows."""
    cells = [[text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    if not cells:
        return []
    widths = [max(cell.cell_len for cell in column) for column in zip(*cells, strict=True)]
    kept = [index for index, width in enumerate(widths) if width]
    grid = Table(box=None, pad_edge=False, header_style="dim", show_header=any(headers))
    for index in kept:
        grid.add_column(
            text(headers[index]),
            justify="right" if headers[index] in right else "left",
            overflow="fold",
            no_wrap=widths[index] <= _SHORT,
        )
    for row in cells:
        grid.add_row(*(row[index] for index in kept))
    return [BLANK, indented(grid)]


def labelled(rows: Iterable[tuple[Cell, Cell]]) -> list[RenderableType]:
    """Labels, each with text that wraps beside it."""
    return table(("", ""), rows)


def indented(part: RenderableType) -> RenderableType:
    """The renderable, indented by two spaces."""
    return Padding(part, (0, 0, 0, 2), expand=False)


def number(amount: float) -> str:
    """Three decimals, or three significant digits for a small number."""
    if 0 < abs(amount) < 0.1:
        return f"{amount:.3g}"
    return f"{round(amount, 9) + 0.0:.3f}".rstrip("0").rstrip(".")


def size(mib: float) -> str:
    """MiB or GiB. Zero gives an empty string, so that a table omits an unused column."""
    if mib >= MIB_PER_GIB:
        return f"{number(mib / MIB_PER_GIB)} GiB"
    return f"{number(mib)} MiB" if mib else ""


def named(counts: Mapping[str, float]) -> str:
    """Named resources with their counts. None give an empty string, like `size`."""
    return ", ".join(f"{name} {number(amount)}" for name, amount in counts.items())


def count(amount: int, noun: str) -> str:
    """A number and its noun, singular or plural."""
    return f"{amount} {noun}{'' if amount == 1 else 's'}"
