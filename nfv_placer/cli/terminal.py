"""Output and exit codes. Results go to standard output and notices to standard error.

Any encoding works. Names come from users' files, so nothing here interprets markup or prints a
control character.
"""

import codecs
import json
import logging
import os
import re
import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import TYPE_CHECKING, Literal, NoReturn, TextIO

import click

from nfv_placer.model.errors import InputError, PlacerError, UnsoundPlanError

if TYPE_CHECKING:
    from rich.console import RenderableType

# Control characters, and those that reorder or break a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_IN_ASCII = {"→": "->", "×": "x", "ϕ": "phi", "φ": "phi", "–": "-", "…": "...", "█": "#", "░": "."}
_COLOURS = {"note": "cyan", "warning": "yellow", "error": "red"}
# The width in a pipe, so that each row stays on one line for grep.
_UNBOUNDED = 100_000


def _transliterate(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    return _IN_ASCII.get(letter, ascii(letter)[1:-1]), error.start + 1


codecs.register_error("nfv-place", _transliterate)


def printable(text: str, stream: TextIO | None = None) -> str:
    """One line of text for the stream. Characters that it cannot show are escaped."""
    text = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)
    encoding = _encoding(stream or sys.stdout)
    return text if text.isascii() else text.encode(encoding, "nfv-place").decode(encoding)


def notice(message: str, kind: Literal["note", "warning", "error"] = "note") -> None:
    """Print a note, warning or error on standard error."""
    lines = "\n".join(printable(line, sys.stderr) for line in message.rstrip().split("\n"))
    label = f"{kind}:" if os.environ.get("NO_COLOR") else click.style(f"{kind}:", _COLOURS[kind])
    click.echo(f"{label} {lines}", sys.stderr)


def say(line: str) -> None:
    """Print one plain line of the result."""
    _write(f"{printable(line)}\n")


def print_json(content: object) -> None:
    """Print the result as JSON."""
    escaped = _encoding(sys.stdout) != "utf-8"
    _write(json.dumps(content, indent=2, ensure_ascii=escaped, allow_nan=False) + "\n")


def show(parts: Iterable["RenderableType"]) -> None:
    """Print the output of one of the `views`."""
    from rich.console import Console

    fitted = sys.stdout.isatty() or "COLUMNS" in os.environ
    console = Console(width=None if fitted else _UNBOUNDED, markup=False, highlight=False)
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    _write("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))


@contextmanager
def logs_as_notices() -> Iterator[None]:
    """Print the package's logged warnings as notices."""
    logger, handler = logging.getLogger("nfv_placer"), _NoticeHandler(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


class _NoticeHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notice(record.getMessage(), "warning")


def _encoding(stream: TextIO) -> str:
    return codecs.lookup(stream.encoding or "utf-8").name


def _write(text: str) -> None:
    try:
        click.echo(text, sys.stdout, nl=False, color=True)
    except BrokenPipeError:
        # The reader, such as `head`, has closed the pipe. The exit code still gives the result.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class ExitCode(IntEnum):
    """The exit codes that docs/reference/commands.md lists."""

    DONE = 0
    # Something was not placed, or a plan is invalid.
    REFUSED = 1
    BAD_INPUT = 2
    # A VIM or the ledger failed.
    EXTERNAL_FAILURE = 3
    # A bug. Python's usual exit code, 1, would look like a refusal.
    INTERNAL_ERROR = 70
    INTERRUPTED = 130


# The first matching class decides.
_BY_ERROR = (
    (InputError, ExitCode.BAD_INPUT),
    (UnsoundPlanError, ExitCode.INTERNAL_ERROR),
    (PlacerError, ExitCode.EXTERNAL_FAILURE),
)


def exit_with(code: ExitCode) -> NoReturn:
    """End the command."""
    raise click.exceptions.Exit(int(code))


def exit_if_refused(refused: object) -> None:
    """End the command with exit code 1 if `refused` is true."""
    if refused:
        exit_with(ExitCode.REFUSED)


@contextmanager
def exit_codes() -> Iterator[None]:
    """Print any error, and exit with its code."""
    try:
        yield
    except (click.ClickException, click.exceptions.Exit):
        raise
    except PlacerError as error:
        notice(str(error), "error")
        exit_with(next(code for kind, code in _BY_ERROR if isinstance(error, kind)))
    except (KeyboardInterrupt, click.Abort):
        notice("interrupted", "error")
        exit_with(ExitCode.INTERRUPTED)
    except Exception:
        notice(f"internal error in nfv-place or an extension\n{traceback.format_exc()}", "error")
        exit_with(ExitCode.INTERNAL_ERROR)
