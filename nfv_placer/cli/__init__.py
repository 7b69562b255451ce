"""The command line. `app.COMMANDS` lists the commands, and the module of each.

A command imports what it needs inside its function, so that `--help` and other commands start fast.
"""

from nfv_placer.cli.app import PROGRAM, program

__all__ = ["main"]


def main() -> None:
    """Run `nfv-place` with the process's arguments."""
    program.main(prog_name=PROGRAM)
