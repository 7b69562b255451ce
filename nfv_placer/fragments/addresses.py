"""The address range that a vendor gave a network. Its scripts may rely on it."""

from collections.abc import Mapping
from contextlib import suppress
from ipaddress import ip_network
from typing import Any

from nfv_placer.model.service import Service


def written_cidr(service: Service, network: str, inside: str | None) -> str | None:
    """The range of one of the service's networks, or of one `inside` a VNF."""
    if inside is None:
        return _cidr_in(service.vendor.get("networks", {}).get(network))
    topology = service.vnfs[inside].vendor.get("vnfd", {}).get("topology_template") or {}
    return _cidr_in((topology.get("node_templates") or {}).get(network))


def _cidr_in(definition: Any) -> str | None:
    """Each dialect nests the key differently."""
    if isinstance(definition, Mapping):
        if isinstance(definition.get("cidr"), str):
            with suppress(ValueError):
                return str(ip_network(definition["cidr"], strict=False))
        definition = list(definition.values())
    if isinstance(definition, list | tuple):
        return next(filter(None, map(_cidr_in, definition)), None)
    return None
