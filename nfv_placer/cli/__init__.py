"""The command line: one thin module per command, listed in `app.COMMANDS`."""

from nfv_placer.cli.app import PROGRAM, app

__all__ = ["main"]


def main() -> None:
    app.main(prog_name=PROGRAM)
