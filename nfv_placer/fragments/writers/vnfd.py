"""Generates a SOL001 VNFD, at the booked size, for a VNF that has no SOL001 package."""

from typing import Any

from nfv_placer.fragments.fragment import Fragment, MemberVnf, ServerSpec, VnfPort
from nfv_placer.fragments.names import UniqueNames
from nfv_placer.fragments.serialisation import as_yaml, non_empty, round_float, round_up
from nfv_placer.fragments.writers import sol001
from nfv_placer.fragments.writers.sol001 import DEFAULT_LEVEL, ETSI


def render(fragment: Fragment, member: MemberVnf) -> bytes:
    """The member's VNFD as YAML."""
    identity = sol001.identity(member, fragment)
    node_type = f"{sol001.TYPE_PREFIX}.vnfd.{member.name}"
    ports = {vdu: fragment.ports_of(member, servers[0]) for vdu, servers in member.vdus.items()}
    # Ports keep their names, because Tacker's requests refer to them.
    names = UniqueNames()
    points = {(vdu, port): names.claim(port.name) for vdu in ports for port in ports[vdu]}
    vdus = {vdu: names.claim(vdu) for vdu in ports}
    inner = {
        name: names.claim(name)
        for name, network in fragment.networks.items()
        if network.inside == member.name
    }
    attachments = {network: name for name, network in member.connections.items()}
    requirements = UniqueNames()
    offered = {
        requirements.claim(attachments.get(port.network or "", name)): [name, "virtual_link"]
        for (_, port), name in points.items()
        if port.network not in inner
    }
    nodes = {
        names.claim("VNF"): {"type": node_type, "properties": identity},
        **{vdus[vdu]: _vdu(member, servers) for vdu, servers in member.vdus.items()},
        **{
            name: _connection_point(vdus[vdu], port, ports[vdu].index(port), inner)
            for (vdu, port), name in points.items()
        },
        **{node: sol001.virtual_link(fragment.networks[name]) for name, node in inner.items()},
    }
    defaults = {
        key: {"type": "string" if isinstance(value, str) else "list", "default": value}
        for key, value in identity.items()
    }
    document = {
        "tosca_definitions_version": sol001.TOSCA_VERSION,
        "description": f"{member.name}, as {fragment.service} runs it at {fragment.site.name}",
        "imports": [sol001.COMMON_TYPES, sol001.VNFD_TYPES],
        "node_types": {
            node_type: non_empty(
                derived_from=f"{ETSI}.VNF",
                properties=defaults,
                requirements=sol001.link_requirements(offered),
            )
        },
        "topology_template": {
            "substitution_mappings": non_empty(
                node_type=node_type,
                properties={"flavour_id": identity["flavour_id"]},
                requirements=offered,
            ),
            "node_templates": nodes,
            "policies": _levels({vdus[vdu]: len(each) for vdu, each in member.vdus.items()}),
        },
    }
    return as_yaml(document)


def _vdu(member: MemberVnf, servers: list[ServerSpec]) -> dict[str, Any]:
    first, count = servers[0], len(servers)
    cpu, memory, storage = first.size
    maximum = max(count, member.vendor_vdu(first.vdu).get("max_count", 1))
    user_data = member.user_data(first.vdu)
    # TOSCA metadata can hold only strings.
    resources = {f"resources.{name}": str(round_float(n)) for name, n in first.size.named.items()}
    compute = non_empty(
        virtual_cpu={"num_virtual_cpu": max(1, round_up(cpu))},
        virtual_memory={"virtual_mem_size": f"{round_up(memory)} MiB", "numa_enabled": False},
        virtual_local_storage=[
            {"size_of_storage": f"{round_up(storage)} MiB", "rdma_enabled": False}
        ]
        if storage
        else None,
    )
    return non_empty(
        type=f"{ETSI}.Vdu.Compute",
        # SOL001's field for an image requires a checksum and a size, which are unknown.
        metadata=non_empty(image=first.image, flavour=first.flavour, **resources),
        properties=non_empty(
            name=first.vdu,
            description=member.function or first.vdu,
            boot_order=False,
            vdu_profile={"min_number_of_instances": count, "max_number_of_instances": maximum},
            boot_data={"content_or_file_data": {"content": user_data}} if user_data else None,
        ),
        capabilities={"virtual_compute": {"properties": compute}},
    )


def _connection_point(vdu: str, port: VnfPort, order: int, inner: dict[str, str]) -> dict[str, Any]:
    requirements = [{"virtual_binding": vdu}]
    if port.network in inner:
        requirements.append({"virtual_link": inner[port.network]})
    return {
        "type": f"{ETSI}.VduCp",
        "properties": {"layer_protocols": ["ipv4"], "order": order},
        "requirements": requirements,
    }


def _levels(counts: dict[str, int]) -> list[dict[str, Any]]:
    """One instantiation level for all VDUs. Tacker does not start a VDU that has no level."""
    policies: dict[str, Any] = {
        "levels": {
            "type": "tosca.policies.nfv.InstantiationLevels",
            "properties": {
                "levels": {DEFAULT_LEVEL: {"description": "As placed"}},
                "default_level": DEFAULT_LEVEL,
            },
        }
    }
    for vdu, count in counts.items():
        policies[f"{vdu}_levels"] = {
            "type": "tosca.policies.nfv.VduInstantiationLevels",
            "targets": [vdu],
            "properties": {"levels": {DEFAULT_LEVEL: {"number_of_instances": count}}},
        }
    return [{name: policy} for name, policy in policies.items()]
