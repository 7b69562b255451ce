"""Tells whether a descriptor that is given again is the service that a ledger has stored."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from nfv_placer.descriptors.serialization import pack_service, unpack_service
from nfv_placer.model.service import Service, Vdu, Vnf

_SETTINGS = "network_settings"
_NEW_KEYS = (_SETTINGS, "osm_config")


def is_same(stored: Service, given: Service) -> bool:
    """Whether both come from the same descriptor. File names and layout do not count.

    The first release read less of a vendor's files. For a service that it stored, what is read
    only now does not count either, so that an upgrade does not turn it into another service.
    """
    given = unpack_service(pack_service(given))
    if stored.vendor and _SETTINGS not in stored.vendor and stored.vnfs.keys() == given.vnfs.keys():
        stored, given = _as_first_read(stored, stored), _as_first_read(given, stored)
    return (
        stored == given
        and stored.vendor == given.vendor
        and all(vnf.vendor == given.vnfs[name].vendor for name, vnf in stored.vnfs.items())
    )


def _as_first_read(service: Service, stored: Service) -> Service:
    return replace(
        service,
        vnfs={name: _vnf(vnf, stored.vnfs[name]) for name, vnf in service.vnfs.items()},
        locations=tuple(
            replace(rule, zones=None) if rule.if_known else rule
            for rule in service.locations
            if rule.sites or not rule.if_known
        ),
        affinities=tuple(rule for rule in service.affinities if not rule.soft),
        vendor={key: value for key, value in service.vendor.items() if key not in _NEW_KEYS},
    )


def _vnf(vnf: Vnf, stored: Vnf) -> Vnf:
    vendor = {key: value for key, value in vnf.vendor.items() if key != _SETTINGS}
    # It kept no scripts of an Open Baton package.
    if "files" not in stored.vendor:
        vendor.pop("files", None)
    if "vdus" in vendor:
        vendor["vdus"] = _restricted(vendor["vdus"], stored.vendor.get("vdus"))
    vdus = tuple(
        Vdu(v.name, v.cpu, v.memory_mib, v.storage_mib, v.count, v.flavour, v.image, v.resources)
        for v in vnf.vdus
    )
    return replace(vnf, vdus=vdus, vendor=vendor)


def _restricted(value: Any, model: Any) -> Any:
    """The value without the keys, at any depth, that `model` lacks."""
    if isinstance(value, Mapping) and isinstance(model, Mapping):
        return {key: _restricted(each, model[key]) for key, each in value.items() if key in model}
    if isinstance(value, list) and isinstance(model, list) and len(value) == len(model):
        return list(map(_restricted, value, model))
    return value
