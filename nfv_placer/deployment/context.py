"""What every operation works on."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import Any

from nfv_placer.deployment.errors import DeploymentError, UnknownServiceError
from nfv_placer.ledger.locks import PATIENCE_SECONDS
from nfv_placer.ledger.reading import Reading
from nfv_placer.ledger.records import Record
from nfv_placer.ledger.store import Ledger
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.infrastructure import Infrastructure


@dataclass(frozen=True)
class Context:
    """Tenants share capacity and shared instances, and never see each other's services."""

    ledger: Ledger
    # Only planning needs it, since the ledger remembers each site's VIM.
    infrastructure: Infrastructure = field(default_factory=lambda: Infrastructure({}))
    tenant: str = ""
    # Gets a line of progress at a time, from any thread.
    tell: Callable[[str], None] = lambda text: None
    # Sites whose VIM is not to be called.
    lost: frozenset[str] = frozenset()
    # Entered around each solve, with its time limit. It gives the planner's `on_progress`.
    watch: Callable[[float], AbstractContextManager[Any]] = lambda seconds: nullcontext()

    def find(self, view: Reading, name: str) -> Record:
        if (record := view.record(self.tenant, name)) is None:
            hint = did_you_mean(name, view.names(self.tenant))
            raise UnknownServiceError(f"the ledger has no service called '{name}'{hint}")
        return record

    def check_sites(self, view: Reading, named: Iterable[str]) -> None:
        """A site that has left the infrastructure file is still known to the ledger."""
        for site in named:
            if site not in self.infrastructure.sites:
                used = {place for kind, place, *_ in view.totals() if kind == "site"}
                if site not in used:
                    hint = did_you_mean(site, used.union(self.infrastructure.sites))
                    raise InputError(f"no site is called '{site}'{hint}")

    @contextmanager
    def exclusively(self, kind: str, keys: Iterable[tuple[str, ...]]) -> Iterator[None]:
        """Be the only one to work on these. Taking them in order rules out a deadlock."""
        with self.ledger.locks() as locks:
            for key in sorted(set(keys)):
                if not locks.take(kind, *key):
                    self.tell(f"waiting for other work on {key[-1]}")
                    if not locks.take(kind, *key, wait=PATIENCE_SECONDS):
                        raise DeploymentError(f"another command is still working on {key[-1]}")
            yield
