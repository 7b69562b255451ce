"""What a format cannot say is told to the user, through `logging`."""

import logging
from collections.abc import Iterable, Iterator

from nfv_placer.fragments.fragment import Fragment, Member
from nfv_placer.model.formatting import format_list, format_number
from nfv_placer.model.resources import within

_log = logging.getLogger(__name__)


def warn(subject: str, sentences: Iterable[str]) -> None:
    for sentence in dict.fromkeys(sentences):
        _log.warning("%s: %s", subject, sentence)


def left_to_orchestrator(fragment: Fragment, orchestrator: str) -> Iterator[str]:
    """What is lost on an orchestrator that takes a site for each VNF, but no host."""
    if any(server.host for each in fragment.members.values() for server in each.servers):
        yield f"{orchestrator} takes no hosts, so the VIM chooses them"
    inner = [
        rule.affinity.name
        for rule in fragment.rules
        if rule.affinity.scope not in ("site", "provider")
    ]
    if inner:
        yield f"{orchestrator} is not told of {format_list(inner)}, which only the NSD states"


def vendor_sizes(members: Iterable[Member], holder: str) -> Iterator[str]:
    """Where a vendor's own VNFD starts a server at another size than the plan books."""
    for member in members:
        stated = member.vendor.get("sizes", {})
        for vdu, (server, *_) in member.vdus.items():
            figures = zip(stated.get(vdu, ()), server.size, ("vCPUs", "MiB"), strict=False)
            changed = [
                (f"{format_number(written)} {unit}", f"{format_number(booked)} {unit}")
                for written, booked, unit in figures
                if written is not None and not (within(written, booked) and within(booked, written))
            ]
            if changed:
                theirs, ours = map(format_list, zip(*changed, strict=True))
                name = member.name if len(stated) == 1 else f"{member.name}/{vdu}"
                yield f"{holder} keeps the vendor's {theirs} for {name}; the plan books {ours}"


def borrowed_instances(fragment: Fragment) -> Iterator[str]:
    for vnf in fragment.vnfs.values():
        if vnf.uses and vnf.uses.name not in fragment.instances:
            yield f"{vnf.name} is served by {vnf.uses.name}, which must be joined to its networks"
