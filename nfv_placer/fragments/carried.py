"""Finds the deployment settings that a descriptor states and a writer or driver does not carry.

A writer or driver declares what it carries, so a new setting is reported until it is declared.
A declaration names keys of `descriptors.vendor`: `server.KEY` of `VduDetails`, `port.KEY` of
`PortDetails` and `network.KEY` of `NetworkDetails`. `server`, `port` or `network` names them all.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from nfv_placer.fragments.fragment import Fragment, MemberVnf
from nfv_placer.model.formatting import format_list

# A function is asked for each member, and with None for the service's own networks. It suits a
# format that passes some vendors' descriptors on unchanged.
Carries = Collection[str] | Callable[[Fragment, MemberVnf | None], Collection[str]]
EVERYTHING = ("server", "port", "network")

# These keys describe the topology or the package, and are not settings of what is created.
_NOT_SETTINGS = {"name", "network", "management", "ports", "max_count", "image_file"}
_SAME_AS = {
    "user_data_file": "user_data",
    "addresses_by_server": "ip_addresses",
    "existing_by_account": "existing",
}
_DEFAULTS = {"vnic_type": "normal", "dhcp": True, "config_drive": False}


def not_carried(fragment: Fragment, carries: Carries, subject: str) -> Iterator[str]:
    """A sentence for each server, port and network that would lose a setting.

    Args:
        fragment: What is written or deployed.
        carries: The settings that the writer or driver carries.
        subject: What the sentences call it, such as "the heat format".
    """
    for group, member, owner, details in _details(fragment):
        declared = carries(fragment, member) if callable(carries) else carries
        if group not in declared:
            lost = [key for key in stated_keys(details) if f"{group}.{key}" not in declared]
            if lost:
                yield f"{subject} cannot carry the {format_list(lost, len(lost))} of {owner}"


def stated_keys(details: Mapping[str, Any]) -> list[str]:
    """The settings among a VDU's, port's or network's details that ask for something."""
    keys = (
        _SAME_AS.get(key, key)
        for key, value in details.items()
        if key not in _NOT_SETTINGS and value not in (None, "", [], (), {}, _DEFAULTS.get(key))
    )
    return list(dict.fromkeys(keys))


def _details(fragment: Fragment) -> Iterator[tuple[str, MemberVnf | None, str, Mapping[str, Any]]]:
    for member in fragment.vnfs.values():
        vdus = member.vendor.get("vdus", {})
        for vdu in vdus if member.uses else member.vdus:
            owner = member.name if len(vdus) == 1 else f"{member.name}/{vdu}"
            details = member.vendor_vdu(vdu)
            if not member.uses:
                yield "server", member, owner, details
            for index, port in enumerate(details.get("ports", ())):
                yield "port", member, f"the port {port.get('name') or index} of {owner}", port
    for name, network in fragment.networks.items():
        inside = fragment.vnfs.get(network.inside or "")
        yield "network", inside, f"the network {name}", network.settings
