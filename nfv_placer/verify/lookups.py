"""What takes a walk over the whole infrastructure. It is kept, so that no check grows with it."""

from collections.abc import Callable, Hashable, Mapping
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

from nfv_placer.model.consistency import attachment
from nfv_placer.model.infrastructure import Infrastructure, PhysicalLink
from nfv_placer.model.service import Endpoint

Key = ParamSpec("Key")
Answer = TypeVar("Answer")
Lookup = Callable[Concatenate[Infrastructure, Key], Answer]

MAX_ANSWERS = 1024


def remembered(lookup: Lookup[Key, Answer]) -> Lookup[Key, Answer]:
    """Keep a lookup's answers for as long as their infrastructure lives."""
    kept: WeakKeyDictionary[Infrastructure, dict[Hashable, Answer]] = WeakKeyDictionary()

    @wraps(lookup)
    def recall(infrastructure: Infrastructure, /, *key: Key.args, **none: Key.kwargs) -> Answer:
        answers = kept.setdefault(infrastructure, {})
        if (answer := answers.get(key)) is None:
            if len(answers) >= MAX_ANSWERS:
                answers.clear()
            answer = answers[key] = lookup(infrastructure, *key, **none)
        return answer

    return recall


@remembered
def place_of(infrastructure: Infrastructure, endpoint: Endpoint) -> str:
    return attachment(endpoint, infrastructure)


@remembered
def links_between(infrastructure: Infrastructure) -> Mapping[frozenset[str], list[PhysicalLink]]:
    """Needed only for a plan that does not name its physical links."""
    found: dict[frozenset[str], list[PhysicalLink]] = {}
    for link in infrastructure.links.values():
        found.setdefault(frozenset((link.a, link.b)), []).append(link)
    return found


@remembered
def cable_capacities(infrastructure: Infrastructure, site: str) -> Mapping[tuple[str, str], float]:
    """Mbps in each direction between the hosts and switches of a site."""
    datacentre = infrastructure.sites[site].datacentre
    capacities: dict[tuple[str, str], float] = {}
    for a, b, mbps in datacentre.network.cables if datacentre else ():
        capacities[a, b] = capacities[b, a] = capacities.get((a, b), 0.0) + mbps
    return capacities
