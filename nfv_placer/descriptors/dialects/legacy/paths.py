"""Forwarding paths: Tacker's `path` of forwarders, and OASIS's `forwarder` requirements."""

from collections.abc import Iterator
from typing import NamedTuple

from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.documents import Table
from nfv_placer.model.errors import Origin


class Hop(NamedTuple):
    """A VNF, a VNFD or a connection point, with the capabilities by which it forwards."""

    forwarder: str
    capabilities: tuple[str, ...]
    origin: Origin


def paths_in(template: Template) -> list[Entity]:
    return [node for node in template.nodes.values() if node.is_under("tosca.nodes.nfv.FP")]


def hops_of(path: Entity) -> Iterator[Hop]:
    for entry in path.properties.sequence("path").tables():
        yield _hop(entry, "forwarder")
    for entry in path.definition.sequence("requirements").tables():
        if isinstance(entry.get("forwarder"), Table):
            forwarder = entry.table("forwarder")
            yield _hop(forwarder, "node" if "node" in forwarder else "capability")
        elif "forwarder" in entry:
            yield _hop(entry, "forwarder")


def is_symmetrical(path: Entity) -> bool:
    return path.properties.flag("symmetrical", False) or path.properties.flag("symmetric", False)


def _hop(entry: Table, key: str) -> Hop:
    # "CP1,CP2" is an ingress and an egress.
    points = ",".join(entry.texts("capability")).replace(",", " ").split()
    return Hop(entry.text(key), tuple(points), entry.origin)
