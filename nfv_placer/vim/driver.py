"""What a VIM driver does. docs/contributing/extending.md tells how to write one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from nfv_placer.fragments.fragment import Fragment
from nfv_placer.model.errors import PlacerError

# misplaced: a server runs, but not where the plan put it. denied: credentials or permissions.
Cause = Literal["no_host", "quota", "timeout", "misplaced", "unreachable", "denied", "other"]


class VimError(PlacerError):
    """A call failed. With a `host`, the next plan avoids that host instead of the whole site."""

    def __init__(
        self, site: str, call: str, detail: str, cause: Cause = "other", host: str | None = None
    ) -> None:
        super().__init__(f"{site}: {call} failed: {detail}")
        self.site, self.call, self.detail, self.cause, self.host = site, call, detail, cause, host


class Resource(NamedTuple):
    """Something that a driver created. Its `id` is unique under its label.

    A server has the kind "server", the name that the fragment gives it, and its VNF or shared
    instance as `member`. `host` is where it really is, if the VIM tells.
    """

    kind: str
    name: str
    id: str
    member: str | None = None
    host: str | None = None
    # What is wrong with it, in the VIM's words, such as "SHUTOFF".
    fault: str | None = None


@dataclass(frozen=True, slots=True)
class Order:
    """A fragment to be run.

    A shared instance outlives the service that first needs it, so it comes as an order of its
    own, whose fragment holds nothing else, before the orders of its tenants.
    """

    # Marks all that is created for one service, or one shared instance, at one site. It is unique,
    # stays the same over replans, and matches [a-z][a-z0-9-]{0,62}.
    label: str
    fragment: Fragment
    # The running server of each instance that a member `uses`, by that reference's name.
    instances: Mapping[str, Resource] = field(default_factory=dict)
    # Tells the user of something that they should know, such as a host pin that was dropped.
    note: Callable[[str], None] = lambda text: None


class Driver(ABC):
    """The manager of one site. One thread uses it at a time.

    A process can die inside any call, so a driver remembers nothing: it finds its resources by
    their label, which it sets in the very request that creates them, and it touches no others.
    Every request has a timeout, and every failure is a `VimError`.
    """

    def __init__(self, site: str, settings: Mapping[str, Any], workspace: Path) -> None:
        """Make no call yet. `workspace` is a folder for local files, and may not exist."""
        self.site, self.settings, self.workspace = site, settings, workspace

    def check(self, fragment: Fragment) -> None:  # noqa: B027
        """Raise `InputError` if the settings cannot serve the fragment. It creates nothing."""

    @abstractmethod
    def create(self, order: Order) -> Sequence[Resource]:
        """Create what the fragment needs and the label lacks, wait until it runs, and list it.

        What already matches is kept, with its id. Nothing is deleted: a server whose size, host
        or image has changed is built beside the old one, which the list leaves out. After a
        failure, the caller cleans up with `delete`.
        """

    @abstractmethod
    def delete(self, label: str, keep: Collection[Resource] = ()) -> None:
        """Delete all that bears the label except `keep`, and wait until it is gone.

        `keep` is what one `create` returned. An unknown label is no error.
        """

    @abstractmethod
    def inspect(self, label: str) -> Sequence[Resource]:
        """All that bears the label now, with the ids that `create` gave."""
