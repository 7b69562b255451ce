"""Reads back a fragment that nfv-place wrote for one site."""

from dataclasses import replace
from typing import get_args

from nfv_placer.descriptors.common import non_empty
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.policies import targets_of
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.dialects.sol001.policies import add_rules
from nfv_placer.descriptors.dialects.sol001.vnfd import identity_details
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Table, plain
from nfv_placer.model.policies import Affinity, Chain, Scope, Target
from nfv_placer.model.resources import Runtime
from nfv_placer.model.service import Endpoint, Link, Service, Vdu, Vnf

_PREFIX = "nfv_placer.fragment."


def is_fragment(template: Template) -> bool:
    """Whether nfv-place wrote this NSD. The VNFDs that it writes are read as ordinary VNFDs."""
    has_machines = any(map(kinds.is_machine, template.nodes.values()))
    return bool(template.nodes_under(_PREFIX)) and not has_machines


def read_fragment(builder: VendorBuilder, template: Template) -> Service:
    """The fragment as a service. VNFs at other sites become endpoints at those sites."""
    for node in template.nodes_of(kinds.VNF):
        # A shared instance comes from the plan. It is not one of the service's VNFs.
        if "shared_instance" not in node.properties:
            _add_vnf(builder, template, node)
    add_rules(
        builder, template, "", lambda node: [Target(node.name)] if node.name in builder.vnfs else []
    )
    builder.affinities += map(_affinity, template.policies_of(_PREFIX + "Affinity"))
    endpoints: dict[str, Endpoint] = {}
    links = []
    for policy in template.policies_of(_PREFIX + "Traffic"):
        given = policy.properties
        ends, route = (given.text("from"), given.text("to")), given.texts("route")
        places = (route[0], route[-1]) if route else (template.metadata.text("site", None),) * 2
        for end, place in zip(ends, places, strict=True):
            if end not in builder.vnfs:
                endpoints[end] = Endpoint(end, place, origin=policy.origin)
        mbps = given.number("mbps", 0.0)
        latency, jitter = given.number("max_latency_ms", None), given.number("max_jitter_ms", None)
        links.append(Link(*ends, None, None, mbps, latency, jitter, origin=policy.origin))
    shared = {
        network.name
        for policy in template.policies_of(_PREFIX + "SharedNetwork")
        for network in targets_of(policy, template)
    }
    service = builder.service(template.name)
    return replace(
        service,
        endpoints=endpoints,
        links=tuple(links),
        chains=tuple(map(_chain, template.policies_of(_PREFIX + "Chain"))),
        networks=tuple(network for network in service.networks if network.name in shared),
    )


def _add_vnf(builder: VendorBuilder, template: Template, node: Entity) -> None:
    given = node.properties
    vdus: dict[str, Vdu] = {}
    for server in given.sequence("servers").tables() or [given]:
        name = server.text("vdu", node.name)
        if name in vdus:
            vdus[name] = replace(vdus[name], count=vdus[name].count + 1)
        else:
            vdus[name] = _vdu(name, server)
    details = identity_details([node])
    details.update(plain(given.table("vendor")))
    details["connections"] = {
        label: next(iter(link.required("virtual_link")), link.name)
        for label in dict.fromkeys(each.name for each in node.requirements)
        for link in template.needed_by(node, label)
    }
    vnf = Vnf(
        node.name,
        tuple(vdus.values()),
        function=given.text("function", None),
        runtime=given.choice("runtime", get_args(Runtime), None),
        shared="instance" in given,
        origin=node.origin,
    )
    builder.add_vnf(vnf, details)


def _vdu(name: str, server: Table) -> Vdu:
    """The VDU at its requested size, before it was rounded up to a flavour."""
    size = server.table("demand") or server
    return Vdu(
        name,
        size.number("cpu", None),
        size.number("memory_mib", 0.0),
        size.number("storage_mib", 0.0),
        image=server.text("image", None),
        resources=non_empty(**size.named_resources("resources")),
        volume_mib=server.number("volume_mib", 0.0),
    )


def _chain(policy: Entity) -> Chain:
    """The part of a chain at this site, which must meet the limits of the whole chain."""
    given = policy.properties
    return Chain(
        given.text("chain", policy.name),
        given.texts("path"),
        given.number("end_to_end_max_latency_ms", None),
        given.number("end_to_end_max_jitter_ms", None),
        origin=policy.origin,
    )


def _affinity(policy: Entity) -> Affinity:
    given = policy.properties
    targets = tuple(
        Target(member.text("vnf"), member.text("vdu", None), member.text("stands_for", None))
        for member in given.sequence("members").tables()
    )
    scope: Scope = given.choice("scope", get_args(Scope))
    apart, soft = (
        given.flag("apart", False),
        policy.definition.table("metadata").flag("soft", False),
    )
    return Affinity(policy.name, targets, scope, apart, policy.origin, soft)
