"""What a format cannot say is told to the user, through `logging`."""

import logging
from collections.abc import Iterable, Iterator

from nfv_placer.fragments.fragment import Fragment
from nfv_placer.model.wording import listed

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
        yield f"{orchestrator} is not told of {listed(inner)}, which only the NSD states"


def borrowed_instances(fragment: Fragment) -> Iterator[str]:
    for vnf in fragment.vnfs.values():
        if vnf.uses and vnf.uses.name not in fragment.instances:
            yield f"{vnf.name} is served by {vnf.uses.name}, which must be joined to its networks"
