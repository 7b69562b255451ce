"""A template's resources, each keyed by a digest of what it is and marked with its label.

Equal keys mean that what runs can stay. Anything else is built beside it, under another key.
"""

import json
from collections.abc import Callable, Collection, Iterator, Mapping
from hashlib import sha256
from typing import Any, NamedTuple

from nfv_placer.fragments.fragment import Server
from nfv_placer.fragments.writers.heat import Stack

TAG = "nfv-place"
LABEL, KEY, MEMBER, SERVER = (f"{TAG}:{word}" for word in ("label", "key", "vnf", "server"))

# By Heat's type, in an order in which they can be created. The kinds are the SDK's nouns.
KINDS = {
    "OS::Neutron::Net": "network",
    "OS::Neutron::Subnet": "subnet",
    "OS::Neutron::Router": "router",
    "OS::Neutron::RouterInterface": "router_interface",
    "OS::Neutron::Port": "port",
    "OS::Neutron::FloatingIP": "ip",
    "OS::Nova::ServerGroup": "server_group",
    "OS::Nova::Server": "server",
    "OS::Neutron::PortPair": "sfc_port_pair",
    "OS::Neutron::PortPairGroup": "sfc_port_pair_group",
    "OS::Neutron::FlowClassifier": "sfc_flow_classifier",
    "OS::Neutron::PortChain": "sfc_port_chain",
}
# What may change without making a part another.
_INCIDENTAL = {
    "subnet": ("cidr",),
    "server": ("networks",),
    "sfc_flow_classifier": ("name",),
    "sfc_port_chain": ("port_pair_groups", "flow_classifiers"),
}


class Part(NamedTuple):
    """A resource in Heat's terms, whose references are keys."""

    type: str
    properties: dict[str, Any]
    after: tuple[str, ...] = ()
    # For a server, what the plan says of it.
    planned: Server | None = None
    # For a tenant's port, the id of its shared instance's server.
    instance: str | None = None

    @property
    def kind(self) -> str:
        return KINDS[self.type]

    @property
    def in_stack(self) -> bool:
        """Port chains stay outside, since Heat would build a new one beside the old."""
        return not self.kind.startswith("sfc_")


def parts_of(
    stack: Stack, label: str, instances: Mapping[str, str], ranges: Collection[str | None] = ()
) -> dict[str, Part]:
    """The parts by key, in the order of `KINDS`.

    `instances` has the shared servers' ids, and `ranges` the CIDRs that the descriptor states.
    """
    resources = stack.template.get("resources", {})
    owners = {
        port: name
        for name in stack.servers
        for port in references(resources[name]["properties"]["networks"])
    }
    shared = {port: instances[instance] for port, instance in stack.attachments.items()}
    # A network has one subnet, so other addresses make it another network.
    addressing = {
        next(references(subnet["network"])): (
            "gateway_ip" in subnet,
            subnet["cidr"] if subnet["cidr"] in ranges else None,
        )
        for subnet in (each["properties"] for each in resources.values())
        if "cidr" in subnet
    }
    keys: dict[str, str] = {}

    def key_of(name: str) -> str:
        if name not in keys:
            kind, properties = KINDS[resources[name]["type"]], resources[name]["properties"]
            essence = {k: v for k, v in properties.items() if k not in _INCIDENTAL.get(kind, ())}
            # A port belongs to one server, so a new server needs new ports.
            owner = key_of(owners[name]) if name in owners else shared.get(name)
            key = digest(kind, resolved(essence, key_of), owner, addressing.get(name))
            if kind == "ip":
                key = ip_key(key_of(*references(properties["port_id"])))
            while key in keys.values():
                key = digest(key)
            keys[name] = key
        return keys[name]

    parts = {}
    order = list(KINDS)
    for name in sorted(resources, key=lambda name: order.index(resources[name]["type"])):
        resource, key = resources[name], key_of(name)
        properties = resolved(resource["properties"], lambda name: reference(key_of(name)))
        parts[key] = Part(
            resource["type"],
            _marked(KINDS[resource["type"]], properties, label, key),
            tuple(map(key_of, resource.get("depends_on", ()))),
            stack.servers[name][1] if name in stack.servers else None,
            shared.get(name),
        )
    return parts


def _marked(kind: str, properties: dict[str, Any], label: str, key: str) -> dict[str, Any]:
    """Each kind bears its label and key where its API can search for them, or else in its name."""
    if kind == "router_interface":
        return properties
    if kind == "server":
        metadata = properties["metadata"] | {LABEL: label, KEY: key}
        return properties | {"metadata": metadata, "tags": [TAG, tag_of(label)]}
    name = properties.get("name", kind.removeprefix("sfc_"))[:160]
    if kind == "server_group":
        return properties | {"name": f"{name}.{label}.{key}"}
    named = {} if kind == "ip" else {"name": f"{name}.{key}"}
    return properties | named | {"value_specs": {"description": description_of(label)}}


def digest(*content: object) -> str:
    return sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def ip_key(port_key: str) -> str:
    """A floating IP has no name, and is known by its port."""
    return digest("ip", port_key)


def tag_of(label: str) -> str:
    """A label may be longer than Nova lets a tag be."""
    return f"{TAG}:{digest(label)}"


def description_of(label: str) -> str:
    return f"{TAG}:{label}"


def reference(key: str) -> dict[str, str]:
    return {"get_resource": key}


def references(value: Any) -> Iterator[str]:
    if isinstance(value, dict) and "get_resource" in value:
        yield value["get_resource"]
    elif isinstance(value, dict | list):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from references(entry)


def resolved(value: Any, meaning: Callable[[str], Any]) -> Any:
    """The value, with each reference replaced by its meaning."""
    if isinstance(value, dict):
        if "get_resource" in value:
            return meaning(value["get_resource"])
        return {name: resolved(entry, meaning) for name, entry in value.items()}
    return [resolved(entry, meaning) for entry in value] if isinstance(value, list) else value
