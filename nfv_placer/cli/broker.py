"""`nfv-place broker`."""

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
from nfv_placer.cli import state as ledger
from nfv_placer.cli.exits import Exit, leave
from nfv_placer.cli.inputs import read_services
from nfv_placer.cli.terminal import notice, print_json, say, show
from nfv_placer.model.errors import InputError, PlacerError
from nfv_placer.model.formatting import format_list

if TYPE_CHECKING:
    from nfv_placer.federation.broker.brokering import Broker

EXAMPLES = """\b
Examples:
  nfv-place broker demo
  nfv-place broker place service.yaml --providers providers.yaml --state broker.db
  nfv-place broker place matrix.csv --providers providers.yaml --objective balance --within-cost 5
  nfv-place broker relay matrix.csv --providers providers.yaml --first nord
  nfv-place broker remove my-service --providers providers.yaml
"""

descriptor = click.argument("descriptor", type=options.PATH)
# For `_opened`.
reaching = options.bundle(
    "reaching",
    click.option(
        "--providers",
        metavar="FILE",
        type=options.PATH,
        required=True,
        envvar="NFV_PLACE_PROVIDERS",
        help="The providers' addresses, and where their tokens are. Default: $NFV_PLACE_PROVIDERS.",
    ),
    ledger.state,
    click.option(
        "--timeout",
        metavar="SECONDS",
        type=options.Positive(),
        default=10,
        show_default=True,
        help="How long to wait for each answer before placing around a provider.",
    ),
    click.option(
        "--hold",
        metavar="SECONDS",
        type=options.Positive(),
        default=60,
        show_default=True,
        help="How long a provider keeps a segment that is not committed.",
    ),
)


@click.group("broker", epilog=EXAMPLES)
def command() -> None:
    """Place services across providers that show only their advertisements."""


@command.command()
@descriptor
@reaching
@options.reading
@options.planning
@options.within_cost
@ledger.dry_run
@options.as_json
def place(
    descriptor: str,
    reaching: dict[str, Any],
    reading: dict[str, Any],
    planning: dict[str, Any],
    within_cost: float | None,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Partition a service, and book every provider's segment or none.

    Exits 1 if it cannot be placed, and 3 if no provider answers or the ledger fails.
    """
    [service] = read_services([descriptor], **reading)
    planning["within_cost"] = None if within_cost is None else within_cost / 100
    with _opened(**reaching, create=not dry_run) as broker:
        result = broker.place(service, dry_run=dry_run, **planning)
    _finish(service.name, result, as_json, dry_run)


@command.command(short_help="Let each provider keep the part that pays.")
@descriptor
@click.option("--first", metavar="PROVIDER", required=True, help="Who gets the whole request.")
@reaching
@options.reading
@options.as_json
def relay(
    descriptor: str, first: str, reaching: dict[str, Any], reading: dict[str, Any], as_json: bool
) -> None:
    """Let each provider keep the part that pays, and pass the rest to a neighbour."""
    [service] = read_services([descriptor], **reading)
    with _opened(**reaching, create=True) as broker:
        result = broker.relay(service, first)
    _finish(service.name, result, as_json)


@command.command()
@click.argument("name")
@reaching
def remove(name: str, reaching: dict[str, Any]) -> None:
    """Free a service's segments at every provider."""
    with _opened(**reaching) as broker:
        broker.remove(name)
    say(f"Removed {name}.")


@command.command(short_help="Release what a failure left behind.")
@reaching
def recover(reaching: dict[str, Any]) -> None:
    """Release what a killed broker, or a provider that was down, left behind."""
    with _opened(**reaching) as broker:
        if owed := broker.recover():
            raise PlacerError(f"{format_list(owed)} could not be told; try again later")
    say("Nothing is left to release.")


@command.command()
@ledger.state
@options.as_json
def status(state: str | None, as_json: bool) -> None:
    """List the services, and which provider has each VNF. It calls no provider."""
    from nfv_placer.cli.views import federation as view
    from nfv_placer.federation.broker import brokering

    with ledger.opened(state, None, "") as context:
        content = brokering.status(context.ledger)
    if as_json:
        print_json(content)
    else:
        show(view.status(content))


@command.command(short_help="Try it on three providers on loopback.")
@click.option("--dir", "folder", type=click.Path(file_okay=False), help="Keep the files here.")
@click.option("--once", is_flag=True, help="Stop the providers once the service is placed.")
def demo(folder: str | None, once: bool) -> None:
    """Start three providers on loopback, place a service across them, and wait for Ctrl-C."""
    from nfv_placer.federation.example import Example

    with ExitStack() as stack:
        stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        here = Path(folder or stack.enter_context(TemporaryDirectory(prefix="nfv-place-")))
        example = Example(here)
        notice(f"starting {format_list(example.ports)} in {here}")
        stack.enter_context(example.running())
        [service] = read_services([str(here / "chain.yaml")])
        with _opened(str(here / "providers.yaml"), str(here / "broker.db"), create=True) as broker:
            _show(service.name, broker.place(service))
        if not once:
            say("")
            say("The providers run until Ctrl-C. In another terminal, try:")
            say(f"  cd {quote(str(here))}")
            say("  export NFV_PLACE_PROVIDERS=providers.yaml NFV_PLACE_STATE=broker.db")
            say("  nfv-place broker relay matrix.csv --first nord")
            say("  nfv-place broker status")
            say("  nfv-place status --state nord.db")
            with suppress(KeyboardInterrupt):
                Event().wait()


@contextmanager
def _opened(
    providers: str, state: str | None, timeout: float = 10, hold: float = 60, create: bool = False
) -> Iterator["Broker"]:
    from nfv_placer.federation.broker.brokering import Broker
    from nfv_placer.federation.messages import LONGEST_HOLD_SECONDS
    from nfv_placer.federation.peers import load_peers

    if max(hold, timeout) > LONGEST_HOLD_SECONDS:
        raise InputError(f"--hold and --timeout may be {LONGEST_HOLD_SECONDS} seconds at most")
    peers = load_peers(providers)
    with ledger.opened(state, None, "", create=create) as context:
        yield Broker(context.ledger, peers, timeout, hold)


def _show(name: str, result: dict[str, Any], dry_run: bool = False) -> None:
    from nfv_placer.cli.views import federation as view

    show(view.result(name, result, dry_run))


def _finish(name: str, result: dict[str, Any], as_json: bool, dry_run: bool = False) -> None:
    for note in result.get("notes", ()):
        notice(note)
    if as_json:
        print_json(result)
    else:
        _show(name, result, dry_run)
    leave(Exit.DONE if result["providers"] else Exit.REFUSED)
