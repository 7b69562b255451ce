"""Dispatches to the requested command, and imports only its module."""

from importlib import import_module
from typing import Any

import click

from nfv_placer.cli.terminal import exit_codes, logs_as_notices

PROGRAM = "nfv-place"

# Each command's module in this package, which defines `NAME_command`, and its summary.
COMMANDS = {
    "inspect": ("review", "Show how a descriptor is read, and how each figure is derived."),
    "verify": ("review", "Check a plan, independently of the engine."),
    "deploy": ("deployment", "Place services, book them in the ledger, and start them."),
    "status": ("deployment", "Show what is deployed and booked, and compare it with the VIMs."),
    "replan": ("deployment", "Change running services with the fewest moves, make-before-break."),
    "remove": ("deployment", "Delete a service from every site, and free its bookings."),
    "serve": ("serve", "Plan, book and grant over HTTP, and show the ledger as a live page."),
    "osm": ("orchestrators", "Choose VIM accounts for an OSM NSD, and reply like PLA."),
    "openbaton": ("orchestrators", "Place and launch an NSD that Open Baton has onboarded."),
    "provider": ("serve", "Advertise one provider's sites, and accept segments from brokers."),
    "broker": ("broker", "Place services across providers that keep their networks private."),
    "report": ("review", "Draw a plan as one HTML page."),
    "simulate": ("simulate", "Simulate a stream of requests from a scenario or a trace."),
    "init": ("first_steps", "Write an example descriptor and infrastructure to edit."),
    "completion": ("first_steps", "Set up Tab completion in bash, zsh or fish."),
    "infra": ("infra", "Create an infrastructure file from topologies, tables or clouds."),
}


def _load(module: str, name: str) -> Any:
    return getattr(import_module(f"nfv_placer.cli.{module}"), f"{name}_command")


class _LazyGroup(click.Group):
    """If the first argument is not a command, all arguments go to the main command, `place`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load(COMMANDS[cmd_name][0], cmd_name) if cmd_name in COMMANDS else None

    def make_context(
        self, info_name: str | None, args: list[str], parent: Any = None, **extra: Any
    ) -> Any:
        extra["help_option_names"] = ["-h", "--help"]
        if args and args[0] in COMMANDS:
            return super().make_context(info_name, args, parent, **extra)
        summaries = {name: summary for name, (_, summary) in COMMANDS.items()}
        return _load("place", "place").make_context(info_name, args, parent, obj=summaries, **extra)

    def invoke(self, ctx: click.Context) -> Any:
        with exit_codes(), logs_as_notices():
            return super().invoke(ctx) if ctx.command is self else ctx.command.invoke(ctx)


program = _LazyGroup(PROGRAM, options_metavar="")
