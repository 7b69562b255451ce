"""A placed service, cut into what each site's driver is asked to run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from nfv_placer.fragments import Fragment, cut
from nfv_placer.fragments.fragment import InstanceRef, Member
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service


class SharedPiece(NamedTuple):
    """A shared instance as a fragment of its own, and what the tenant's fragment calls it."""

    fragment: Fragment
    alias: str


class Piece(NamedTuple):
    """A service's fragment for one site, and the shared instances that must run before it."""

    fragment: Fragment
    instances: Mapping[str, SharedPiece]


def split(service: Service, plan: Plan, infrastructure: Infrastructure) -> list[Piece]:
    """The pieces of one service of a plan.

    Any tenant can be the one that starts an instance, since its holder may only be booked.
    """
    placement = plan.admitted[service.name]
    unstarted = {name: each._replace(running=False) for name, each in plan.instances.items()}
    alone = replace(plan, services={service.name: placement}, instances=unstarted)
    pieces = []
    for fragment in cut(alone, [service], infrastructure):
        vnfs, shared = dict(fragment.vnfs), {}
        for name, member in fragment.vnfs.items():
            if member.uses and (instance := placement.vnfs[name].instance):
                alias = member.uses.name
                vnfs[name] = replace(member, uses=InstanceRef(alias, None))
                own = _on_its_own(instance, fragment.instances[alias], fragment)
                shared[instance] = SharedPiece(own, alias)
        pieces.append(Piece(replace(fragment, vnfs=vnfs, instances={}), shared))
    return pieces


def _on_its_own(name: str, member: Member, holder: Fragment) -> Fragment:
    servers = tuple(server._replace(name=name, vdu=name) for server in member.servers)
    return Fragment(
        service=name,
        site=holder.site,
        vnfs={},
        instances={name: replace(member, name=name, servers=servers)},
        endpoints=(),
        networks={},
        gateways=(),
        links=(),
        chains=(),
        rules=(),
        vendor={},
    )
