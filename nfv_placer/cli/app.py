"""Finds the command that was asked for, and imports no other."""

from importlib import import_module
from typing import Any

import click

from nfv_placer.cli.exits import exit_codes
from nfv_placer.cli.terminal import logs_as_notices

PROGRAM = "nfv-place"

# Each is a module of this package that holds a Click command or group called `command`.
COMMANDS = {
    "inspect": "Show what a descriptor means, and how each figure is derived.",
    "verify": "Check a plan, independently of what made it.",
    "deploy": "Place services, book them in the ledger, and start them at their VIMs.",
    "status": "Show what is deployed and booked, and check it against the VIMs.",
    "replan": "Change running services with the fewest moves, make-before-break.",
    "remove": "Delete a service from every site, and free its bookings.",
    "serve": "Plan, book and grant over HTTP, and show the ledger as a live page.",
    "osm": "Choose VIM accounts for an OSM NSD, and reply as PLA does.",
    "openbaton": "Place and launch an NSD that Open Baton has onboarded.",
    "provider": "Advertise one provider's sites, and take segments from brokers.",
    "broker": "Place services across providers that do not show their networks.",
    "report": "Draw a plan as one HTML page.",
    "simulate": "Run a scenario or a trace: what happens at next year's load?",
    "init": "Write a descriptor and an infrastructure to start from.",
    "completion": "Set up Tab completion in bash, zsh or fish.",
    "infra": "Make an infrastructure file from topologies, tables or clouds.",
}


def _load(name: str) -> click.Command:
    command: click.Command = import_module(f"nfv_placer.cli.{name}").command
    return command


class _App(click.Group):
    """Where the first argument names no command, the whole line is the main form's."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load(cmd_name) if cmd_name in COMMANDS else None

    def make_context(
        self,
        info_name: str | None,
        args: list[str],
        parent: click.Context | None = None,
        **extra: Any,
    ) -> click.Context:
        extra["help_option_names"] = ["-h", "--help"]
        if args and args[0] in COMMANDS:
            return super().make_context(info_name, args, parent, **extra)
        return _load("place").make_context(info_name, args, parent, obj=COMMANDS, **extra)

    def invoke(self, ctx: click.Context) -> Any:
        with exit_codes(), logs_as_notices():
            return super().invoke(ctx) if ctx.command is self else ctx.command.invoke(ctx)


program = _App(PROGRAM, options_metavar="")
