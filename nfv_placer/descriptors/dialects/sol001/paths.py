"""Network forwarding paths: positions in order, each with one or more elements in parallel."""

from collections.abc import Callable, Iterator

from nfv_placer.descriptors.dialects.graph import Path, Position
from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.tosca import Entity, Template


def read_paths(
    outline: Outline,
    template: Template,
    met: Callable[[Entity, str], list[str]],
    link_of: Callable[[str], str | None],
) -> Iterator[Path]:
    """`met` gives the VNFs behind a node's requirement, and `link_of` a connection's network."""
    paths = template.nodes_of(kinds.NODES + "NFP")
    # An element names a Forwarding node, and the VNF is whichever node requires that.
    owners = {
        requirement.node: (node, requirement.name)
        for node in (template.nodes.values() if paths else ())
        if not node.is_under(kinds.NODES + "Nfp")
        for requirement in node.requirements
    }

    def vnfs_at(point: Entity, path: Entity) -> list[str]:
        is_forwarding = point.is_a(kinds.FORWARDING) and point.name in owners
        owner, requirement = owners[point.name] if is_forwarding else (point, "")
        found = met(owner, requirement)
        if not found and not owner.is_a(kinds.NODES + "Sap"):
            outline.warn(path.origin, f"{path.name} passes over {owner.name}, which is not placed")
        return found

    for path in paths:
        positions = []
        for position in template.needed_by(path, "nfp_position"):
            sides = [
                template.needed_by(element, "profile_element")
                for element in template.needed_by(position, "element")
            ]
            behaviour = position.properties.choice(
                "forwarding_behaviour", ("all", "lb", "ff"), "all"
            )
            networks = tuple(
                filter(None, (link_of(point.name) for each in sides for point in each))
            )
            # Ingress and egress are one VNF's, unless the element is a nested service.
            ingress, egress = (
                tuple(
                    dict.fromkeys(
                        vnf for each in sides if each for vnf in vnfs_at(each[side], path)
                    )
                )
                for side in (0, -1)
            )
            for vnfs in dict.fromkeys(filter(None, (ingress, egress))):
                # The instances of one element share its traffic, whatever the elements do.
                balanced = behaviour == "lb" or len(sides) == 1
                positions.append(Position(vnfs, balanced, networks))
        yield Path(path.name, positions, path.origin)
