"""What the commands that use the ledger share."""

import signal
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from tempfile import TemporaryDirectory
from threading import current_thread, main_thread
from typing import TYPE_CHECKING

import click

from nfv_placer.cli import options
from nfv_placer.cli.progress import progress
from nfv_placer.cli.terminal import notice

if TYPE_CHECKING:
    from nfv_placer.deployment import Context
    from nfv_placer.model.infrastructure import Infrastructure

state = click.option(
    "--state",
    metavar="PATH_OR_URL",
    type=options.PATH,
    help="The ledger: an SQLite file or postgresql://... Default: $NFV_PLACE_STATE, else "
    "~/.local/state/nfv-place/ledger.db.",
)
tenant = click.option(
    "--tenant", metavar="NAME", default="", help="Act for this tenant of `nfv-place serve`."
)
optional_infra = click.option(
    "--infra",
    metavar="FILE",
    type=options.PATH,
    envvar="NFV_PLACE_INFRA",
    help="The infrastructure, for its VIMs' present settings. Default: $NFV_PLACE_INFRA, else the "
    "settings that the ledger remembers.",
)
lost = click.option(
    "--lost",
    metavar="SITE",
    multiple=True,
    help="Give this site up: do not call its VIM, and free its bookings. Repeatable.",
)
retries = click.option(
    "--retries",
    metavar="N",
    type=click.IntRange(0, 100),
    default=3,
    show_default=True,
    help="How often to plan again without a site or host that failed.",
)
dry_run = click.option(
    "--dry-run", is_flag=True, help="Show what would be done, and change nothing."
)


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    """Left to the planner, Ctrl-C would settle for the plan so far, and go on to deploy it."""

    def stop(*_: object) -> None:
        raise KeyboardInterrupt

    with ExitStack() as stack:
        for number in signal.SIGINT, signal.SIGTERM:
            if current_thread() is main_thread() and signal.getsignal(number) != signal.SIG_IGN:
                stack.callback(signal.signal, number, signal.signal(number, stop))
        yield


@contextmanager
def opened(
    state: str | None,
    infrastructure: "Infrastructure | None",
    tenant: str,
    lost: Iterable[str] = (),
    *,
    create: bool = False,
) -> Iterator["Context"]:
    """Unless it is to be created, a ledger that does not exist reads as an empty one."""
    from nfv_placer.deployment import Context
    from nfv_placer.ledger import locate
    from nfv_placer.ledger.store import Ledger
    from nfv_placer.model.infrastructure import Infrastructure

    location = locate(state)
    with ExitStack() as stack:
        stack.enter_context(_stopping_on_signals())
        if location.is_absent and create:
            notice(f"starting a new ledger at {location}")
        elif location.is_absent:
            notice(f"there is no ledger at {location} yet")
            location = locate(f"{stack.enter_context(TemporaryDirectory())}/ledger.db")
        ledger = stack.enter_context(Ledger(location))
        infrastructure = infrastructure or Infrastructure({})
        watch = partial(progress, ctrl_c="stops")
        yield Context(ledger, infrastructure, tenant, notice, frozenset(lost), watch)
