"""The desired and the live OpenStack resources of a label. They are matched by their `keys`."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from nfv_placer.fragments.fragment import ServerSpec
from nfv_placer.vim.client import digest
from nfv_placer.vim.driver import Resource
from nfv_placer.vim.openstack.cloud import RegionClient

TAG = "nfv-place"
LABEL, KEY, MEMBER, SERVER = (f"{TAG}:{word}" for word in ("label", "key", "vnf", "server"))
# The servers that the first release created lack this in their metadata.
FORMAT = f"{TAG}:format"

# The SDK's name for each Heat type, in creation order.
KINDS = {
    "OS::Neutron::Net": "network",
    "OS::Neutron::Subnet": "subnet",
    "OS::Neutron::Router": "router",
    "OS::Neutron::RouterInterface": "router_interface",
    "OS::Neutron::SecurityGroup": "security_group",
    "OS::Neutron::Port": "port",
    "OS::Neutron::FloatingIP": "ip",
    "OS::Cinder::Volume": "volume",
    "OS::Nova::ServerGroup": "server_group",
    "OS::Nova::Server": "server",
    "OS::Neutron::PortPair": "sfc_port_pair",
    "OS::Neutron::PortPairGroup": "sfc_port_pair_group",
    "OS::Neutron::FlowClassifier": "sfc_flow_classifier",
    "OS::Neutron::PortChain": "sfc_port_chain",
}
SFC_KINDS = [kind for kind in KINDS.values() if kind.startswith("sfc_")]
# The properties of a port that are changed in place.
PORT_FILTERS = ("port_security_enabled", "security_groups", "allowed_address_pairs")
# The Neutron kinds that have a description, each with the extension that it needs.
_NETWORK_KINDS = {
    **dict.fromkeys(("network", "subnet", "port")),
    **dict.fromkeys(("router", "ip"), "router"),
    "security_group": "security-group",
    **dict.fromkeys(("sfc_port_pair", "sfc_port_pair_group", "sfc_port_chain"), "sfc"),
    "sfc_flow_classifier": "flow_classifier",
}


class ResourceSpec(NamedTuple):
    """A desired resource, in Heat's terms. Its references are keys.

    Attributes:
        type: Its Heat type.
        properties: Its Heat properties.
        after: The keys that it depends on without referring to them.
        server: For a server, the planned server.
        instance: For a shared VNF's port, the id of the shared instance's server.
    """

    type: str
    properties: dict[str, Any]
    after: tuple[str, ...] = ()
    server: ServerSpec | None = None
    instance: str | None = None

    @property
    def kind(self) -> str:
        """The SDK's name for its type."""
        return KINDS[self.type]

    @property
    def name(self) -> str:
        """Its kind and name, for messages."""
        return f"{self.kind} {self.server.name if self.server else self.properties.get('name', '')}"

    @property
    def in_stack(self) -> bool:
        """False for networking-sfc: Heat would create a new chain while the old one exists."""
        return self.kind not in SFC_KINDS


def ip_key(port_key: str) -> str:
    """A floating IP has no name to store its key in, so the key is derived from its port's."""
    return digest("ip", port_key)


def tag_of(label: str) -> str:
    """The Nova tag of a label. It is a digest, because a label may be too long for a tag."""
    return f"{TAG}:{digest(label)}"


def description_of(label: str) -> str:
    """The description that marks a label's Neutron resources."""
    return f"{TAG}:{label}"


def references(value: Any) -> Iterator[str]:
    """The names that a value refers to with `get_resource`, at any depth."""
    if isinstance(value, dict) and value.keys() == {"get_resource"}:
        yield value["get_resource"]
    elif isinstance(value, dict | list):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from references(entry)


def resolved(value: Any, look_up: Callable[[str], Any]) -> Any:
    """A copy of the value in which `look_up` has replaced each reference."""
    if isinstance(value, dict):
        if value.keys() == {"get_resource"}:
            return look_up(value["get_resource"])
        return {name: resolved(entry, look_up) for name, entry in value.items()}
    return [resolved(entry, look_up) for entry in value] if isinstance(value, list) else value


class LiveResource(NamedTuple):
    """A resource that exists in the cloud, with the SDK's object for it as `raw`."""

    kind: str
    key: str
    raw: Any

    @property
    def id(self) -> str:
        """Its id in the cloud."""
        return str(self.raw.id)


class PortChainIds(NamedTuple):
    """The ids of a port chain's parts. As text, they are the id of the chain's `Resource`."""

    groups: tuple[str, ...]
    classifiers: tuple[str, ...]

    def __str__(self) -> str:
        return "/".join(map(",".join, self))

    @classmethod
    def parse(cls, text: str) -> "PortChainIds":
        """The inverse of `str`."""
        return cls(*(tuple(filter(None, each.split(","))) for each in text.split("/")))


def find_resources(cloud: RegionClient, label: str) -> list[LiveResource]:
    """The live resources of a label, in creation order.

    It asks Nova, Neutron and Cinder, because Heat does not notice changes that others make.
    """
    order = list(KINDS.values())
    live = [*_in_neutron(cloud, label), *_in_nova(cloud, label), *_in_cinder(cloud, label)]
    return sorted(live, key=lambda each: (order.index(each.kind), each.key, each.id))


def _in_neutron(cloud: RegionClient, label: str) -> Iterator[LiveResource]:
    description = description_of(label)
    keys: dict[str, str] = {}
    for kind, extension in _NETWORK_KINDS.items():
        if extension is not None and extension not in cloud.extensions:
            continue
        with cloud.calling(f"list {kind}s"):
            listed = list(getattr(cloud.api.network, f"{kind}s")(description=description))
        for raw in listed:
            # Neutron ignores a filter that it does not know.
            if raw.description != description:
                continue
            if kind == "ip":
                # Ports come before floating IPs in _NETWORK_KINDS, so their keys are known.
                keys[raw.id] = ip_key(keys.get(raw.port_id, raw.id))
            else:
                keys[raw.id] = raw.name.rpartition(".")[2]
            yield LiveResource(kind, keys[raw.id], raw)


def _in_nova(cloud: RegionClient, label: str) -> Iterator[LiveResource]:
    with cloud.calling("list servers"):
        for server in cloud.api.compute.servers(tags=tag_of(label)):
            if server.metadata.get(LABEL) == label:
                yield LiveResource("server", server.metadata.get(KEY, server.id), server)
    with cloud.calling("list server groups"):
        for group in cloud.api.compute.server_groups():
            name, _, key = group.name.rpartition(".")
            if name.endswith(f".{label}"):
                yield LiveResource("server_group", key, group)


def _in_cinder(cloud: RegionClient, label: str) -> Iterator[LiveResource]:
    if cloud.has_service("block-storage"):
        with cloud.calling("list volumes"):
            for volume in cloud.api.block_storage.volumes():
                if (volume.metadata or {}).get(LABEL) == label:
                    yield LiveResource("volume", volume.metadata.get(KEY, volume.id), volume)


def chain_ids(chain: LiveResource, live: list[LiveResource]) -> PortChainIds:
    """The parts of a live port chain, without the classifiers that the user added."""
    owned = {each.id for each in live}.intersection(chain.raw.flow_classifiers)
    return PortChainIds(tuple(chain.raw.port_pair_groups), tuple(sorted(owned)))


def as_resource(each: LiveResource, live: list[LiveResource]) -> Resource:
    """Describe one of the `live` resources in the terms of the driver interface."""
    raw = each.raw
    if each.kind == "server":
        name = raw.metadata.get(SERVER, raw.name)
        member = raw.metadata.get(MEMBER)
        return Resource("server", name, each.id, member, raw.compute_host, fault_of(raw))
    if each.kind == "ip":
        return Resource("floating_ip", raw.floating_ip_address, each.id)
    identity = str(chain_ids(each, live)) if each.kind == "sfc_port_chain" else each.id
    return Resource(each.kind.removeprefix("sfc_"), raw.name, identity)


def fault_of(server: Any) -> str | None:
    """A server's status and error message, unless it is active."""
    if server.status == "ACTIVE":
        return None
    return ": ".join(filter(None, (server.status, (server.fault or {}).get("message"))))
