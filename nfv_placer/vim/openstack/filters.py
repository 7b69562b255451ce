"""Changes the packet filters of existing ports in place, with or without Heat."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from openstack.exceptions import ConflictException

from nfv_placer.vim.openstack.cloud import RegionClient
from nfv_placer.vim.openstack.resources import (
    PORT_FILTERS,
    LiveResource,
    ResourceSpec,
    references,
    resolved,
)


def set_filters(
    cloud: RegionClient,
    specs: Mapping[str, ResourceSpec],
    ids: Mapping[str, str],
    live: Sequence[LiveResource],
) -> None:
    """Add security groups' rules, and give the `live` ports the filters that their specs state."""
    neutron = cloud.api.network
    for key, spec in specs.items():
        for rule in spec.properties.get("rules", ()):
            with cloud.calling(f"create {spec.name}"), suppress(ConflictException):
                neutron.create_security_group_rule(security_group_id=ids[key], **rule)
    for port in (each for each in live if each.kind == "port" and each.key in specs):
        properties = resolved(specs[port.key].properties, ids.__getitem__)
        if wanted := {key: properties[key] for key in PORT_FILTERS if key in properties}:
            if not wanted.setdefault("port_security_enabled", True):
                wanted |= {"security_groups": [], "allowed_address_pairs": []}
            elif any(references(specs[port.key].properties.get("security_groups"))):
                # The port keeps its other groups, so that a rollback leaves it as it was.
                groups = {*wanted["security_groups"], *port.raw.security_group_ids}
                wanted["security_groups"] = sorted(groups)
            with cloud.calling(f"update {specs[port.key].name}"):
                # The SDK sends only what differs from the port that it is given.
                neutron.update_port(port.raw, **wanted)


def leave_groups(
    cloud: RegionClient, live: Sequence[LiveResource], obsolete: Sequence[LiveResource]
) -> None:
    """Take ports out of obsolete security groups. Heat does not know who joined one in place."""
    groups = {each.id for each in obsolete if each.kind == "security_group"}
    for port in (each.raw for each in live if each.kind == "port"):
        if groups.intersection(port.security_group_ids or ()):
            rest = [group for group in port.security_group_ids if group not in groups]
            with cloud.calling(f"update port {port.name}"):
                cloud.api.network.update_port(port.id, security_groups=rest)
