"""Reads the forwarding paths of the OASIS NFV profile and legacy Tacker."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.legacy.kinds import PROFILE
from nfv_placer.descriptors.tosca import (
    Entity,
    Template,
)
from nfv_placer.documents import Table
from nfv_placer.model.errors import Origin


class ForwarderHop(NamedTuple):
    """A step of a path: a VNF, a VNFD or a connection point, and the ports that it uses."""

    forwarder: str
    capabilities: tuple[str, ...]
    origin: Origin


def add_paths(
    builder: VendorBuilder, top: Template, vnf_at: Callable[[Entity, ForwarderHop], str | None]
) -> None:
    """Add the template's forwarding paths. `vnf_at` gives the VNF at a hop of a path, if any."""
    for path in top.nodes_under(PROFILE + "FP"):
        flag = path.properties.flag
        vnfs = [vnf_at(path, hop) for hop in hops_of(path)]
        symmetrical = flag("symmetrical", False) or flag("symmetric", False)
        builder.add_path(path.name, vnfs, path.origin, symmetrical)


def hops_of(path: Entity) -> Iterator[ForwarderHop]:
    """The hops of Tacker's `path` property, or of OASIS's `forwarder` requirements."""
    for entry in path.properties.sequence("path").tables():
        yield _hop(entry, "forwarder")
    for entry in path.definition.sequence("requirements").tables():
        if isinstance(entry.get("forwarder"), Table):
            forwarder = entry.table("forwarder")
            yield _hop(forwarder, "node" if "node" in forwarder else "capability")
        elif "forwarder" in entry:
            yield _hop(entry, "forwarder")


def _hop(entry: Table, key: str) -> ForwarderHop:
    # "CP1,CP2" is an ingress and an egress.
    points = ",".join(entry.texts("capability")).replace(",", " ").split()
    return ForwarderHop(entry.text(key), tuple(points), entry.origin)
