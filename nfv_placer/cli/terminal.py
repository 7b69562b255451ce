"""Results to standard output and notices to standard error, in any encoding.

Names come from users' files, so nothing here reads markup or lets a control character through.
"""

import codecs
import json
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal, TextIO

import click

if TYPE_CHECKING:
    from rich.console import RenderableType

# Control characters, and those that reorder or break a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_IN_ASCII = {"→": "->", "×": "x", "ϕ": "phi", "φ": "phi", "–": "-", "…": "...", "█": "#", "░": "."}
_COLOURS = {"note": "cyan", "warning": "yellow", "error": "red"}
# In a pipe nothing wraps, so that a row stays one line for grep.
_UNBOUNDED = 100_000


def _respell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    return _IN_ASCII.get(letter, ascii(letter)[1:-1]), error.start + 1


codecs.register_error("nfv-place", _respell)


def printable(text: str, stream: TextIO | None = None) -> str:
    """One line of text as the stream can show it. What it cannot show is spelt out."""
    text = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)
    encoding = _encoding(stream or sys.stdout)
    return text if text.isascii() else text.encode(encoding, "nfv-place").decode(encoding)


def notice(message: str, kind: Literal["note", "warning", "error"] = "note") -> None:
    lines = "\n".join(printable(line, sys.stderr) for line in message.rstrip().split("\n"))
    label = f"{kind}:" if os.environ.get("NO_COLOR") else click.style(f"{kind}:", _COLOURS[kind])
    click.echo(f"{label} {lines}", sys.stderr)


def say(line: str) -> None:
    """A result that is one plain line."""
    _write(f"{printable(line)}\n")


def print_json(content: object) -> None:
    escaped = _encoding(sys.stdout) != "utf-8"
    _write(json.dumps(content, indent=2, ensure_ascii=escaped, allow_nan=False) + "\n")


def show(parts: Iterable["RenderableType"]) -> None:
    """Print what `views` made."""
    from rich.console import Console

    fitted = sys.stdout.isatty() or "COLUMNS" in os.environ
    console = Console(width=None if fitted else _UNBOUNDED, markup=False, highlight=False)
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    _write("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))


@contextmanager
def logs_as_notices() -> Iterator[None]:
    logger, handler = logging.getLogger("nfv_placer"), _Notices(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notice(record.getMessage(), "warning")


def _encoding(stream: TextIO) -> str:
    return codecs.lookup(stream.encoding or "utf-8").name


def _write(text: str) -> None:
    try:
        click.echo(text, sys.stdout, nl=False, color=True)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. The exit code still speaks of the result.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
