"""The command line: one thin module per command, listed in `app.COMMANDS`."""

from nfv_placer.cli.app import PROGRAM, program

__all__ = ["main"]


def main() -> None:
    program.main(prog_name=PROGRAM)
