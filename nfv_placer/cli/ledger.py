"""Opens the ledger for a command."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING

from nfv_placer.cli.terminal import notice

if TYPE_CHECKING:
    from nfv_placer.deployment import DeploymentContext
    from nfv_placer.model.infrastructure import Infrastructure


@contextmanager
def open_ledger(
    state: str | None,
    infrastructure: "Infrastructure | None",
    tenant: str,
    lost: Iterable[str] = (),
    *,
    create: bool = False,
) -> Iterator["DeploymentContext"]:
    """A context on the ledger. If there is none and `create` is false, it is an empty one."""
    from tempfile import TemporaryDirectory

    from nfv_placer.cli.progress import progress
    from nfv_placer.cli.signals import interrupt_on_signals
    from nfv_placer.deployment import DeploymentContext
    from nfv_placer.ledger import locate
    from nfv_placer.ledger.store import Ledger
    from nfv_placer.model.infrastructure import Infrastructure

    location = locate(state)
    with ExitStack() as stack:
        stack.enter_context(interrupt_on_signals())
        if location.is_absent and create:
            notice(f"starting a new ledger at {location}")
        elif location.is_absent:
            notice(f"there is no ledger at {location} yet")
            location = locate(f"{stack.enter_context(TemporaryDirectory())}/ledger.db")
        ledger = stack.enter_context(Ledger(location))
        infrastructure = infrastructure or Infrastructure({})
        watch = partial(progress, ctrl_c="stops")
        yield DeploymentContext(ledger, infrastructure, tenant, notice, frozenset(lost), watch)
