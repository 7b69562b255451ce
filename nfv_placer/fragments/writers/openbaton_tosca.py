"""Writes a fragment in Open Baton's TOSCA dialect, by translating its JSON NSD."""

from collections.abc import Iterator
from typing import Any

from nfv_placer.fragments import notices
from nfv_placer.fragments.fragment import Fragment, MemberVnf
from nfv_placer.fragments.names import UniqueNames
from nfv_placer.fragments.serialisation import as_yaml, non_empty
from nfv_placer.fragments.writers import Catalog, SiteWriter
from nfv_placer.fragments.writers.openbaton import OnboardingRequest
from nfv_placer.fragments.writers.openbaton_vendor import (
    tosca_properties,
    tosca_vdu_properties,
)
from nfv_placer.fragments.writers.sol001 import ETSI
from nfv_placer.model.formatting import format_list

# The only events that Open Baton's parser reads.
_EVENTS = {
    "INSTANTIATE": "instantiate",
    "CONFIGURE": "configure",
    "START": "start",
    "STOP": "stop",
    "TERMINATE": "delete",
}
_SAME_IN_JSON = ("vendor", "version", "endpoint", "type", "vnfPackageLocation", "metadata")
_CARRIED = ("server.availability_zone", "network.existing", "port.floating_ip")


class _ToscaTopology:
    def __init__(self, fragment: Fragment, nsd: dict[str, Any]) -> None:
        self.caveats: list[str] = []
        self.nodes: dict[str, Any] = {}
        # Links must keep their names, which are those of the VIM's networks.
        self._claim = UniqueNames(link["name"] for link in nsd["vld"]).claim
        self.names = {vnfd["name"]: self._claim(vnfd["name"]) for vnfd in nsd["vnfd"]}
        for vnfd in nsd["vnfd"]:
            self._add_vnf(fragment.members[vnfd["name"]], vnfd)
        for link in nsd["vld"]:
            properties = {"vendor": nsd["vendor"]}
            self.nodes[link["name"]] = {"type": f"{ETSI}.VL", "properties": properties}

    def _add_vnf(self, member: MemberVnf, vnfd: dict[str, Any]) -> None:
        properties = tosca_properties(member) | non_empty(
            **{key: vnfd.get(key) for key in _SAME_IN_JSON},
            deploymentFlavour=[{"flavour_key": self._flavour(member, vnfd)}],
            configurations=_configurations(vnfd.get("configurations") or {}),
        )
        if vnfd.get("auto_scale_policy"):
            self.caveats.append(f"the scaling policy of {member.name} is kept only in JSON")
        requirements = [{"virtualLink": link["name"]} for link in vnfd["virtual_link"]]
        lifecycle = self._lifecycle(member, vnfd)
        self.nodes[self.names[member.name]] = non_empty(
            type="openbaton.type.VNF",
            properties=properties,
            requirements=requirements,
            interfaces=non_empty(lifecycle=lifecycle),
        )
        for vdu, servers in zip(vnfd["vdu"], member.replicas, strict=True):
            written = tosca_vdu_properties(member, servers[0].vdu)
            requirements += [{"vdu": name} for name in self._add_vdus(member, vdu, written)]

    def _flavour(self, member: MemberVnf, vnfd: dict[str, Any]) -> str:
        """The largest of the VDUs' flavours, because the dialect has one for a whole VNF."""
        sizes = {
            vdu["computation_requirement"]: servers[0].size
            for vdu, servers in zip(vnfd["vdu"], member.replicas, strict=True)
        }
        largest: str = max(sizes, key=sizes.__getitem__)
        if len(sizes) > 1:
            self.caveats.append(
                f"all VDUs of {member.name} get {largest}, which is not what is booked; "
                "--format openbaton keeps a flavour for each"
            )
        return largest

    def _lifecycle(self, member: MemberVnf, vnfd: dict[str, Any]) -> dict[str, list[str]]:
        events = {
            each["event"]: each.get("lifecycle_events", [])
            for each in vnfd.get("lifecycle_event") or ()
        }
        if lost := [event for event in events if event not in _EVENTS]:
            self.caveats.append(
                f"the {format_list(lost)} scripts of {member.name} are kept only in JSON"
            )
        return {_EVENTS[event]: scripts for event, scripts in events.items() if event in _EVENTS}

    def _add_vdus(
        self, member: MemberVnf, vdu: dict[str, Any], written: dict[str, Any]
    ) -> Iterator[str]:
        """Add a VDU node per replica, because a node starts one server. The first may scale out."""
        for number, component in enumerate(vdu["vnfc"]):
            name = self._claim(f"{vdu['name']}_vdu" if vdu["name"] == member.name else vdu["name"])
            properties = written | {
                "scale_in_out": 1 if number else vdu["scale_in_out"] - len(vdu["vnfc"]) + 1,
                "vim_instance_name": vdu["vimInstanceName"],
                "metadata": (written.get("metadata") or {}) | vdu["metadata"],
            }
            images = {
                f"{name}_image": {"type": "tosca.artifacts.Deployment.Image.VM", "file": image}
                for image in vdu["vm_image"][:1]
            }
            self.nodes[name] = non_empty(
                type=f"{ETSI}.VDU", properties=properties, artifacts=images
            )
            for point in component["connection_point"]:
                index, link = point.get("interfaceId", 0), point["virtual_link_reference"]
                self.nodes[self._claim(f"{name}_cp_{index}")] = {
                    "type": f"{ETSI}.CP",
                    "properties": non_empty(interfaceId=index, floatingIP=point.get("floatingIp")),
                    "requirements": [{"virtualBinding": name}, {"virtualLink": link}],
                }
            yield name


def _configurations(written: dict[str, Any]) -> dict[str, Any] | None:
    pairs = [
        {each["confKey"]: str(each.get("value", ""))}
        for each in written.get("configurationParameters") or ()
    ]
    return non_empty(name=written.get("name"), configurationParameters=pairs) if pairs else None


def _render(fragment: Fragment, catalog: Catalog) -> bytes:
    nsd, warnings = OnboardingRequest(fragment).as_file()
    topology = _ToscaTopology(fragment, nsd)
    notices.warn(fragment.name, [*warnings, *topology.caveats])
    required = [
        {"source": source, "target": vnfd["name"], "parameters": each.get("parameters")}
        for vnfd in nsd["vnfd"]
        for source, each in vnfd.get("requires", {}).items()
    ]
    parameters: dict[tuple[str, str], dict[str, None]] = {}
    for each in (*nsd["vnf_dependency"], *required):
        ends = topology.names[each["source"]], topology.names[each["target"]]
        parameters.setdefault(ends, {}).update(dict.fromkeys(each["parameters"] or ()))
    relationships = {
        f"dependency_{number}": {
            "type": "tosca.nodes.relationships.ConnectsTo",
            "source": source,
            "target": target,
            "parameters": list(names),
        }
        for number, ((source, target), names) in enumerate(parameters.items(), 1)
    }
    document = non_empty(
        tosca_definitions_version="tosca_simple_yaml_1_0",
        description=fragment.description,
        metadata={"ID": nsd["name"], "vendor": nsd["vendor"], "version": nsd["version"]},
        topology_template={"node_templates": topology.nodes},
        relationships_template=relationships,
    )
    return as_yaml(document)


WRITER = SiteWriter(".openbaton.yaml", _render, carries=_CARRIED)
