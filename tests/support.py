"""What many tests need."""

from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parent.parent
SHARED = REPOSITORY.parent / "shared"


def shared(relative_path):
    """A file of the public corpus or the worked cases, which live beside the repository."""
    path = SHARED / relative_path
    if not path.exists():
        pytest.skip(f"../shared/{relative_path} is absent: it is not part of this repository")
    return path


def run_cli(*arguments, env=None, charset="utf-8"):
    """Run `nfv-place` in this process. The result has `exit_code`, `stdout` and `stderr`."""
    from click.testing import CliRunner

    from nfv_placer.cli.app import PROGRAM, program

    env = {"NFV_PLACE_INFRA": None, "COLUMNS": None, "FORCE_COLOR": None, **(env or {})}
    runner = CliRunner(charset, env, catch_exceptions=False)
    return runner.invoke(program, list(map(str, arguments)), prog_name=PROGRAM)
