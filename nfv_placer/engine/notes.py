"""The notes on a plan's affinity rules: those left to a VIM, and the soft ones that are broken."""

from collections.abc import Iterator

from nfv_placer.engine.hosts.soft import failure_domain
from nfv_placer.engine.request import Embedding
from nfv_placer.engine.rules.affinity import Member, pairs
from nfv_placer.model.formatting import format_list
from nfv_placer.model.plan import SOFT_RULE_NOTE, Placement
from nfv_placer.model.policies import Affinity


def affinity_notes(embedding: Embedding, placement: Placement) -> Iterator[str]:
    """The notes for one admitted service."""
    request = embedding.request
    service = request.service.name
    for rule in request.service.affinities:
        used = (request.network.sites[embedding.sites[request.node[t.vnf]]] for t in rule.targets)
        if undescribed := dict.fromkeys(
            site.name for site in used if not site.describes(rule.scope)
        ):
            yield (
                f"{service}: {rule.name} is left to the VIM of "
                f"{format_list(undescribed)}, where the infrastructure describes no {rule.scope}s"
            )
        if rule.soft and (broken := _broken_pairs(embedding, placement, rule)):
            names = format_list(dict.fromkeys(name for pair in broken for name in pair))
            fact = f"are not all {'apart by' if rule.apart else 'in one'} {rule.scope}"
            yield f"{SOFT_RULE_NOTE.format(service=service, rule=rule.name)} {names} {fact}"


def _broken_pairs(
    embedding: Embedding, placement: Placement, rule: Affinity
) -> list[tuple[str, str]]:
    """The names of the pairs of servers that break the rule. What a VIM decides does not count."""
    request = embedding.request

    def located(member: Member) -> tuple[str, object, bool]:
        """The server's name, its failure domain as far as that is known, and whether it is."""
        name, site = request.vnfs[member[0]].name, request.network.sites[embedding.sites[member[0]]]
        vnf = placement.vnfs[name]
        host = vnf.servers[member[1]].host if vnf.servers else vnf.host
        if len(vnf.servers) > 1:
            name += f"/{vnf.servers[member[1]].name}"
        if rule.scope in ("provider", "site"):
            return name, (rule.scope == "provider" and site.provider) or (site.name,), True
        described = site.datacentre and site.datacentre.hosts.get(host or "")
        if described and (domain := failure_domain(described, rule.scope)):
            return name, (site.name, domain), True
        # Two VNFs on one shared instance are together wherever the VIM puts it.
        return name, (site.name, rule.apart and vnf.instance), vnf.instance is not None

    broken = []
    for pair in pairs(request, rule):
        (one, its, known), (other, others, _) = map(located, pair)
        if (known and its == others) if rule.apart else its != others:
            broken.append((one, other))
    return broken
