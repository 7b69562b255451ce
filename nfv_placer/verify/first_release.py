"""How the first release read a descriptor, so that the plans which it wrote still verify."""

from dataclasses import replace

from nfv_placer.model.service import Service, Vnf


def as_first_read(service: Service) -> Service:
    """The service with its volumes as local disk, and no floors, soft rules or vendor's zones."""
    return replace(
        service,
        vnfs={name: _with_local_disks(vnf) for name, vnf in service.vnfs.items()},
        affinities=tuple(rule for rule in service.affinities if not rule.soft),
        locations=tuple(rule for rule in service.locations if not (rule.if_known and rule.zones)),
    )


def _with_local_disks(vnf: Vnf) -> Vnf:
    vdus = (replace(vdu, volume_mib=0.0, min_memory_mib=0.0, min_disk_mib=0.0) for vdu in vnf.vdus)
    return replace(vnf, vdus=tuple(vdus))
