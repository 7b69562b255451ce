"""The exit codes, and the one place where an error becomes one."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import NoReturn

import click

from nfv_placer.cli.terminal import notice
from nfv_placer.model.errors import InputError, PlacerError, UnsoundPlanError


class Exit(IntEnum):
    DONE = 0
    # Something was not placed, or a plan is not sound.
    REFUSED = 1
    BAD_INPUT = 2
    # A VIM or the state store.
    OUTSIDE_FAILURE = 3
    # A fault of the program's own. Python's 1 would pass for a refusal.
    DEFECT = 70
    INTERRUPTED = 130


# The first kind that matches decides.
_BY_ERROR = (
    (InputError, Exit.BAD_INPUT),
    (UnsoundPlanError, Exit.DEFECT),
    (PlacerError, Exit.OUTSIDE_FAILURE),
)


def leave(code: Exit) -> NoReturn:
    raise click.exceptions.Exit(int(code))


@contextmanager
def exit_codes() -> Iterator[None]:
    try:
        yield
    except (click.ClickException, click.exceptions.Exit):
        raise
    except PlacerError as error:
        notice(str(error), "error")
        leave(next(code for kind, code in _BY_ERROR if isinstance(error, kind)))
    except (KeyboardInterrupt, click.Abort):
        notice("interrupted", "error")
        leave(Exit.INTERRUPTED)
    except Exception:
        notice(f"this is a defect in nfv-place or a plug-in\n{traceback.format_exc()}", "error")
        leave(Exit.DEFECT)
