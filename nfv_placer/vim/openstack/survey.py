"""What bears a label now, as Nova and Neutron tell it. Heat does not notice what others change."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from nfv_placer.vim.driver import Resource
from nfv_placer.vim.openstack import parts
from nfv_placer.vim.openstack.cloud import Cloud

# The kinds that have a description, each with the extension of Neutron that it needs.
_NETWORK_KINDS = {
    "network": None,
    "subnet": None,
    "router": "router",
    "port": None,
    "ip": "router",
    "sfc_port_pair": "sfc",
    "sfc_port_pair_group": "sfc",
    "sfc_flow_classifier": "flow_classifier",
    "sfc_port_chain": "sfc",
}


class Found(NamedTuple):
    """A part that exists, and the SDK's object for it."""

    kind: str
    key: str
    thing: Any

    @property
    def id(self) -> str:
        return str(self.thing.id)


class Wiring(NamedTuple):
    """The ids that a port chain is made of. As text, this is the id of its resource."""

    groups: tuple[str, ...]
    classifiers: tuple[str, ...]

    def __str__(self) -> str:
        return "/".join(map(",".join, self))

    @classmethod
    def parse(cls, text: str) -> "Wiring":
        return cls(*(tuple(filter(None, each.split(","))) for each in text.split("/")))


def survey(cloud: Cloud, label: str) -> list[Found]:
    """In an order in which they could be created."""
    order = list(parts.KINDS.values())
    found = [*_in_neutron(cloud, label), *_in_nova(cloud, label)]
    return sorted(found, key=lambda each: (order.index(each.kind), each.key, each.id))


def _in_neutron(cloud: Cloud, label: str) -> Iterator[Found]:
    description = parts.description_of(label)
    keys: dict[str, str] = {}
    for kind, extension in _NETWORK_KINDS.items():
        if extension is not None and extension not in cloud.extensions:
            continue
        with cloud.calling(f"list {kind}s"):
            things = list(getattr(cloud.api.network, f"{kind}s")(description=description))
        for thing in things:
            # Neutron ignores a filter that it does not know.
            if thing.description != description:
                continue
            if kind == "ip":
                keys[thing.id] = parts.ip_key(keys.get(thing.port_id, thing.id))
            else:
                keys[thing.id] = thing.name.rpartition(".")[2]
            yield Found(kind, keys[thing.id], thing)


def _in_nova(cloud: Cloud, label: str) -> Iterator[Found]:
    with cloud.calling("list servers"):
        for server in cloud.api.compute.servers(tags=parts.tag_of(label)):
            if server.metadata.get(parts.LABEL) == label:
                yield Found("server", server.metadata.get(parts.KEY, server.id), server)
    with cloud.calling("list server groups"):
        for group in cloud.api.compute.server_groups():
            name, _, key = group.name.rpartition(".")
            if name.endswith(f".{label}"):
                yield Found("server_group", key, group)


def wiring_of(chain: Found, found: list[Found]) -> Wiring:
    """Classifiers that the user has added are not ours to count."""
    ours = {each.id for each in found}.intersection(chain.thing.flow_classifiers)
    return Wiring(tuple(chain.thing.port_pair_groups), tuple(sorted(ours)))


def as_resource(each: Found, found: list[Found]) -> Resource:
    thing = each.thing
    if each.kind == "server":
        name, member = (
            thing.metadata.get(parts.SERVER, thing.name),
            thing.metadata.get(parts.MEMBER),
        )
        return Resource("server", name, each.id, member, thing.compute_host, fault_of(thing))
    if each.kind == "ip":
        return Resource("floating_ip", thing.floating_ip_address, each.id)
    identity = str(wiring_of(each, found)) if each.kind == "sfc_port_chain" else each.id
    return Resource(each.kind.removeprefix("sfc_"), thing.name, identity)


def fault_of(server: Any) -> str | None:
    if server.status == "ACTIVE":
        return None
    return ": ".join(filter(None, (server.status, (server.fault or {}).get("message"))))
