"""The `broker` commands, which place services across several providers."""

import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from shlex import quote
from tempfile import TemporaryDirectory
from threading import Event
from typing import TYPE_CHECKING, Any

import click

from nfv_placer.cli import options
from nfv_placer.cli.inputs import read_services
from nfv_placer.cli.ledger import open_ledger
from nfv_placer.cli.options import DIRECTORY, PATH, POSITIVE, option, option_group
from nfv_placer.cli.terminal import exit_if_refused, notice, print_json, say, show
from nfv_placer.model.errors import InputError, PlacerError
from nfv_placer.model.formatting import format_list

if TYPE_CHECKING:
    from nfv_placer.federation.broker.coordinator import Broker
    from nfv_placer.model.service import Service

EXAMPLES = """\b
Examples:
  nfv-place broker demo
  nfv-place broker place service.yaml --providers providers.yaml --state broker.db
  nfv-place broker place matrix.csv --providers providers.yaml --objective balance --within-cost 5
  nfv-place broker relay matrix.csv --providers providers.yaml --first nord
  nfv-place broker remove my-service --providers providers.yaml
"""

descriptor = click.argument("descriptor", type=PATH)
# The arguments of `_open_broker`.
connection = option_group(
    "connection",
    option(
        "--providers FILE",
        "The providers' addresses and token sources. Default: $NFV_PLACE_PROVIDERS.",
        PATH,
        required=True,
        envvar="NFV_PLACE_PROVIDERS",
    ),
    options.state,
    option(
        "--timeout SECONDS",
        "How long to wait for a provider before placing without it.",
        POSITIVE,
        default=10,
    ),
    option(
        "--hold SECONDS",
        "How long a provider reserves an uncommitted segment.",
        POSITIVE,
        default=60,
    ),
)


@click.group(epilog=EXAMPLES)
def broker_command() -> None:
    """Place services across providers that disclose only their advertisements."""


@broker_command.command()
@descriptor
@connection
@options.reading
@options.planning
@options.within_cost
@options.dry_run
@options.as_json
def place(
    descriptor: str,
    connection: dict[str, Any],
    reading: dict[str, Any],
    planning: dict[str, Any],
    within_cost: float | None,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Partition a service, and book its segments at all of their providers or at none.

    Exits 1 if it cannot be placed, and 3 if no provider answers or the ledger fails.
    """
    [service] = read_services([descriptor], **reading)
    with _open_broker(**connection, create=not dry_run) as broker:
        result = broker.place(service, dry_run=dry_run, within_cost=within_cost, **planning)
    _finish(service, result, as_json, dry_run)


@broker_command.command(short_help="Pass a service from provider to provider.")
@descriptor
@option("--first PROVIDER", "The provider that receives the whole request.", required=True)
@connection
@options.reading
@options.as_json
def relay(
    descriptor: str, first: str, connection: dict[str, Any], reading: dict[str, Any], as_json: bool
) -> None:
    """Let each provider keep its most profitable part, and pass the rest to a neighbour."""
    [service] = read_services([descriptor], **reading)
    with _open_broker(**connection, create=True) as broker:
        result = broker.relay(service, first)
    _finish(service, result, as_json)


@broker_command.command()
@click.argument("name")
@connection
def remove(name: str, connection: dict[str, Any]) -> None:
    """Free a service's segments at every provider."""
    with _open_broker(**connection) as broker:
        broker.remove(name)
    say(f"Removed {name}.")


@broker_command.command(short_help="Release what a failure left behind.")
@connection
def recover(connection: dict[str, Any]) -> None:
    """Release the segments left behind by a killed broker or an unreachable provider."""
    with _open_broker(**connection) as broker:
        if unreachable := broker.recover():
            raise PlacerError(f"{format_list(unreachable)} could not be reached; try again later")
    say("Nothing is left to release.")


@broker_command.command()
@options.state
@options.as_json
def status(state: str | None, as_json: bool) -> None:
    """List the services, and the provider of each VNF. No provider is called."""
    from nfv_placer.cli.views import federation as view
    from nfv_placer.federation.broker import coordinator

    with open_ledger(state, None, "") as context:
        content = coordinator.status(context.ledger)
    if as_json:
        print_json(content)
    else:
        show(view.status(content))


@broker_command.command(short_help="Run a demo with three providers on loopback.")
@option("--dir", "Keep the files in this folder.", DIRECTORY, "folder")
@option("--once", "Stop the providers once the service is placed.")
def demo(folder: str | None, once: bool) -> None:
    """Start three providers on loopback, place a service across them, and wait for Ctrl-C."""
    from nfv_placer.federation.example import ExampleFederation

    with ExitStack() as stack:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, previous)
        directory = Path(folder or stack.enter_context(TemporaryDirectory(prefix="nfv-place-")))
        example = ExampleFederation(directory)
        notice(f"starting {format_list(example.ports)} in {directory}")
        stack.enter_context(example.running())
        [service] = read_services([str(directory / "chain.yaml")])
        providers, state = str(directory / "providers.yaml"), str(directory / "broker.db")
        with _open_broker(providers, state, create=True) as broker:
            _show(service.name, broker.place(service))
        if not once:
            say("")
            say("The providers run until Ctrl-C. In another terminal, try:")
            say(f"  cd {quote(str(directory))}")
            say("  export NFV_PLACE_PROVIDERS=providers.yaml NFV_PLACE_STATE=broker.db")
            say("  nfv-place broker relay matrix.csv --first nord")
            say("  nfv-place broker status")
            say("  nfv-place status --state nord.db")
            with suppress(KeyboardInterrupt):
                Event().wait()


@contextmanager
def _open_broker(
    providers: str, state: str | None, timeout: float = 10, hold: float = 60, create: bool = False
) -> Iterator["Broker"]:
    from nfv_placer.federation.broker.coordinator import Broker
    from nfv_placer.federation.messages import MAX_HOLD_SECONDS
    from nfv_placer.federation.peers import load_peers

    if max(hold, timeout) > MAX_HOLD_SECONDS:
        raise InputError(f"--hold and --timeout may be {MAX_HOLD_SECONDS} seconds at most")
    peers = load_peers(providers)
    with open_ledger(state, None, "", create=create) as context:
        yield Broker(context.ledger, peers, timeout, hold)


def _show(name: str, result: dict[str, Any], dry_run: bool = False) -> None:
    from nfv_placer.cli.views import federation as view

    show(view.result(name, result, dry_run))


def _finish(
    service: "Service", result: dict[str, Any], as_json: bool, dry_run: bool = False
) -> None:
    for note in result.get("notes", ()):
        notice(note)
    if as_json:
        print_json(result | {"ignored": [entry._asdict() for entry in service.ignored]})
    else:
        _show(service.name, result, dry_run)
    exit_if_refused(not result["providers"])
