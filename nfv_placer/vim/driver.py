"""The interface of a VIM driver, and the check that a driver can enforce a fragment's rules."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from nfv_placer.fragments.carried import Carries, not_carried
from nfv_placer.fragments.fragment import Fragment
from nfv_placer.model.errors import PlacerError, UnsupportedRuleError
from nfv_placer.model.rules import StatedRule

Cause = Literal["no_host", "quota", "timeout", "misplaced", "unreachable", "denied", "other"]


class VimError(PlacerError):
    """A call to a VIM failed. Each argument is also an attribute.

    Args:
        site: The site's name.
        call: What was attempted, such as "create server firewall".
        detail: The reason, in the VIM's words if it gave any.
        cause: The kind of failure. `misplaced` means that a server runs, but not where it was
            planned. `denied` means wrong credentials or missing permissions.
        host: The host at fault. The next plan then avoids only that host, not the whole site.
    """

    def __init__(
        self, site: str, call: str, detail: str, cause: Cause = "other", host: str | None = None
    ) -> None:
        super().__init__(f"{site}: {call} failed: {detail}")
        self.site, self.call, self.detail, self.cause, self.host = site, call, detail, cause, host


class Resource(NamedTuple):
    """An object that a driver created at its VIM.

    Attributes:
        kind: "server" for a server. The driver chooses the other kinds, such as "port".
        name: For a server, its name in the fragment.
        id: Unique among the resources of one label.
        member: For a server, the name of its VNF or shared instance.
        host: For a server, its actual host, if the VIM reveals it.
        fault: What is wrong with it, in the VIM's words, such as "SHUTOFF".
    """

    kind: str
    name: str
    id: str
    member: str | None = None
    host: str | None = None
    fault: str | None = None


@dataclass(frozen=True, slots=True)
class Order:
    """A request to deploy one fragment.

    A shared instance outlives the service that first needs it. It therefore gets an order of its
    own, whose fragment holds nothing else, before the orders of the services that use it.

    Attributes:
        label: Marks everything that is created for one service, or one shared instance, at one
            site. It is unique, survives replanning, and matches `[a-z][a-z0-9-]{0,62}`.
        fragment: What to deploy.
        instances: The running server of each shared instance, by the name in `Member.uses`.
        note: Shows a sentence to the user, for example that a host pin was dropped.
    """

    label: str
    fragment: Fragment
    instances: Mapping[str, Resource] = field(default_factory=dict)
    note: Callable[[str], None] = lambda text: None


class Driver(ABC):
    """Deploys fragments at one site. Only one thread uses a driver at a time.

    The process can be killed during any call, so a driver keeps no state. It sets the label in the
    same request that creates a resource, finds its resources by that label, and touches no others.
    Every request must have a timeout, and every failure must be a `VimError`.

    Args:
        site: The site's name.
        settings: The site's `vim` entry. The constructor may validate it, but calls no VIM.
        workspace: A folder for local files. It may not exist yet.

    Attributes:
        enforces: What the driver enforces beyond a server's vCPUs, memory and storage:
            `resources` (every named resource), `resources.NAME` (one of them), and
            `affinity.SCOPE` or `anti_affinity.SCOPE` (rules that a fragment leaves to the VIM,
            for the scope `host`, `rack` or `zone`). A fragment that needs anything else is
            refused. With the default, None, named resources are refused, and a rule that is left
            to the VIM is deployed with a note that it is not known to be enforced. A soft
            rule is never refused.
        carries: The descriptor's deployment settings that the driver applies, such as
            `port.mac_address`; see `fragments.carried`. The user gets a note for any other.
    """

    enforces: Collection[str] | None = None
    carries: Carries = ()

    def __init__(self, site: str, settings: Mapping[str, Any], workspace: Path) -> None:
        self.site, self.settings, self.workspace = site, settings, workspace

    def check(self, fragment: Fragment) -> None:  # noqa: B027
        """Refuse a fragment before anything is booked or created. The default accepts all.

        Args:
            fragment: The fragment that is about to be deployed.

        Raises:
            InputError: The settings are not sufficient for the fragment.
            UnsupportedRuleError: A rule cannot be enforced in this particular fragment.
        """

    @abstractmethod
    def create(self, order: Order) -> Sequence[Resource]:
        """Create what the fragment needs and the label lacks, and wait until it runs. Idempotent.

        Resources that already match keep their ids. Nothing is deleted: a server whose size, host
        or image has changed is built next to the old one (make before break).

        Args:
            order: The fragment and its label.

        Returns:
            The resources that the fragment needs, without those that they replace.

        Raises:
            VimError: The VIM failed. The caller then cleans up with `delete`.
        """

    @abstractmethod
    def delete(self, label: str, keep: Collection[Resource] = ()) -> None:
        """Delete the resources of a label, and wait until they are gone. Idempotent.

        Args:
            label: The label of an order. An unknown label is not an error.
            keep: The resources to keep: the result of one call of `create`.

        Raises:
            VimError: The VIM failed.
        """

    @abstractmethod
    def inspect(self, label: str) -> Sequence[Resource]:
        """List what exists at the VIM now.

        Args:
            label: The label of an order.

        Returns:
            Every resource with that label, with the id that `create` returned for it.

        Raises:
            VimError: The VIM failed.
        """


def check_enforcement(driver: Driver, fragment: Fragment) -> list[str]:
    """Compare what a fragment needs with `Driver.enforces`. Call it before creating anything.

    Args:
        driver: The driver of the fragment's site.
        fragment: The fragment that is about to be deployed.

    Returns:
        Notes for the user: on each setting that the driver does not carry, each soft rule that it
        does not enforce, and each rule that is left to a driver that declares nothing.

    Raises:
        UnsupportedRuleError: Naming the driver, the site and the first rule that it cannot enforce.
    """
    declared = driver.enforces or ()
    notes = list(not_carried(fragment, driver.carries, _driver_at(fragment)))
    for demand in fragment.resource_demands:
        if "resources" not in declared and demand.kind not in declared:
            raise unsupported(fragment, demand)
    for each in (each for each in fragment.rules if each.left_to_vim):
        rule = each.stated
        if driver.enforces is None or (each.affinity.soft and rule.kind not in declared):
            left = f"{rule.label} is left to {_driver_at(fragment)}"
            notes.append(f"{left}, and is not known to be enforced")
        elif rule.kind not in declared:
            raise unsupported(fragment, rule)
    return notes


def unsupported(fragment: Fragment, rule: StatedRule, reason: str = "") -> UnsupportedRuleError:
    """The error with which the driver of a fragment's site refuses one of its rules."""
    label = f"{rule.label}: {reason}" if reason else rule.label
    return UnsupportedRuleError(fragment.service, _driver_at(fragment), label, rule.origin)


def _driver_at(fragment: Fragment) -> str:
    return f"the {fragment.site.vim.driver} driver at {fragment.site.name}"
