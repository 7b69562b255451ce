"""Warnings about what an output format cannot express. They go to the user through `logging`."""

import logging
from collections.abc import Iterable, Iterator

from nfv_placer.fragments.fragment import Fragment, MemberVnf
from nfv_placer.fragments.settings import ExistingNetworks
from nfv_placer.model.formatting import format_list, format_number
from nfv_placer.model.resources import within

_log = logging.getLogger(__name__)


def warn(subject: str, sentences: Iterable[str]) -> None:
    """Log each distinct sentence once."""
    for sentence in dict.fromkeys(sentences):
        _log.warning("%s: %s", subject, sentence)


def missing_names(
    fragment: Fragment, existing: ExistingNetworks, default_image: str | None
) -> list[str]:
    """Report a missing transit network, and servers that have no image."""
    sentences = list(missing_transit(fragment, existing))
    members = [
        member.name
        for member, server in fragment.servers
        if not server.image and not member.boot_volume(server)
    ]
    if members and not default_image:
        sentences.append(
            f"no image is named for {format_list(dict.fromkeys(members))}; "
            f"give one in the descriptor, or set vim.image at {fragment.site.name}"
        )
    return sentences


def missing_transit(fragment: Fragment, existing: ExistingNetworks) -> Iterator[str]:
    """Report traffic that leaves the site if no network is set for it."""
    unnamed = (gateway for gateway in fragment.gateways if existing[gateway.network] is None)
    if places := dict.fromkeys(peer.place for gateway in unnamed for peer in gateway.peers):
        yield (
            f"no network is named for the traffic with {format_list(places)}; "
            f"set vim.transit_network at {fragment.site.name}"
        )


def left_to_orchestrator(fragment: Fragment, orchestrator: str) -> Iterator[str]:
    """Report the hosts and rules that are lost on an orchestrator that takes only sites."""
    if any(server.host for _, server in fragment.servers):
        yield f"{orchestrator} takes no hosts, so the VIM chooses them"
    rules = (rule.affinity for rule in fragment.rules)
    if names := [rule.name for rule in rules if rule.scope not in ("site", "provider")]:
        yield f"{orchestrator} cannot be given {format_list(names)}; see the SOL001 NSD"


def vendor_sizes(members: Iterable[MemberVnf], package: str) -> Iterator[str]:
    """Report each server that a vendor's VNFD starts with other resources than are booked."""
    for member in members:
        stated = member.vendor.get("sizes", {})
        for vdu, (server, *_) in member.vdus.items():
            amounts = zip(stated.get(vdu, ()), server.size, ("vCPUs", "MiB"), strict=False)
            changed = [
                (f"{format_number(written)} {unit}", f"{format_number(booked)} {unit}")
                for written, booked, unit in amounts
                if written is not None and not (within(written, booked) and within(booked, written))
            ]
            if changed:
                vendors, planned = map(format_list, zip(*changed, strict=True))
                name = member.name if len(stated) == 1 else f"{member.name}/{vdu}"
                yield f"{package} keeps the vendor's {vendors} for {name}; the plan books {planned}"
            for key in server.demand.named:
                yield f"{package} is unchanged, so it lacks the resource {key} of {member.name}"


def external_instances(fragment: Fragment) -> Iterator[str]:
    """Report each shared VNF whose instance is not part of this fragment."""
    for vnf in fragment.vnfs.values():
        if vnf.uses and vnf.uses.name not in fragment.instances:
            yield f"{vnf.name} is served by {vnf.uses.name}, which must be joined to its networks"
