"""Booked services that grants follow: each instance takes the placement of one planned VNF."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from nfv_placer.deployment import DeploymentContext
from nfv_placer.deployment.granted import DIALECT
from nfv_placer.fragments.writers import sol001
from nfv_placer.ledger.records import ServiceRecord
from nfv_placer.ledger.transactions import ReadTransaction
from nfv_placer.model.plan import PlacedServer
from nfv_placer.server.granting.instances import (
    PlannedVnf,
    VnfInstance,
    follower,
    read_entry,
)
from nfv_placer.server.granting.request import GrantRequest
from nfv_placer.server.responses import ProblemError

# In any other state, nfv-place itself runs the service.
_FOLLOWABLE = ("reserved", "booked")


class FollowedPlan(NamedTuple):
    """The booked service that an instance follows.

    Attributes:
        record: The service and its plan.
        vnf: The name of the instance's VNF in it.
        servers: The planned servers of the instance's copy of that VNF.
        siblings: The other instances that follow the service and have unplanned servers.
    """

    record: ServiceRecord
    vnf: str
    servers: list[PlacedServer]
    siblings: list[VnfInstance]

    @property
    def site(self) -> str:
        """Where the VNF is planned."""
        return self.record.placement.vnfs[self.vnf].site


def read_followed(
    context: DeploymentContext, view: ReadTransaction, planned: PlannedVnf
) -> FollowedPlan | None:
    """Read a planned VNF's service. None if it was removed, or nfv-place has deployed it."""
    record = view.record(context.tenant, planned.service)
    if not (record and record.state in _FOLLOWABLE and planned.vnf in record.placement.vnfs):
        return None
    all_servers, servers = record.placement.vnfs[planned.vnf].servers, []
    for vdu in dict.fromkeys(server.vdu for server in all_servers):
        of_vdu = [server for server in all_servers if server.vdu == vdu]
        share = len(of_vdu) // len(_copies(record, planned.vnf))
        servers += of_vdu[planned.copy * share : (planned.copy + 1) * share]
    siblings = [
        instance
        for vnf in record.placement.vnfs
        for other in _copies(record, vnf)
        if other != planned and (instance_id := follower(context, view, other))
        if (instance := read_entry(context, view, instance_id).instance) and instance.unplanned
    ]
    return FollowedPlan(record, planned.vnf, servers, siblings)


def find_planned_vnf(
    context: DeploymentContext,
    view: ReadTransaction,
    request: GrantRequest,
    package: dict[str, Any],
) -> PlannedVnf | None:
    """The free planned VNF that the request names, else the first free one for its VNFD."""
    hints = request.additional_params.hints
    if hints.service is not None:
        records = [context.find(view, hints.service)]
    else:
        # The id of a VNFD that nfv-place wrote is not in the stored service, but its name is.
        is_generated = package["vnfProvider"] == sol001.AUTHOR
        text = package["vnfProductName"] if is_generated else request.vnfd_id
        records = view.records_containing(context.tenant, json.dumps(text))
    for record in records:
        for planned in _candidates(record, request):
            if follower(context, view, planned) in (None, request.vnf_instance_id):
                return planned
    if hints.service is not None or hints.vnf is not None:
        named = "/".join(filter(None, (hints.service, hints.vnf)))
        detail = f"'{named}' has no free booked VNF for the VNFD {request.vnfd_id} in this flavour"
        raise ProblemError("grant_refused", detail)
    return None


def _candidates(record: ServiceRecord, request: GrantRequest) -> Iterator[PlannedVnf]:
    hints, service = request.additional_params.hints, record.service
    if record.state not in _FOLLOWABLE or record.operation or service.dialect == DIALECT:
        return
    for name, placed in record.placement.vnfs.items():
        vendor = service.vnfs[name].vendor
        vnfd_id = vendor.get("descriptor_id") or sol001.own_id(record.name, placed.site, name)
        flavour = vendor.get("flavour_id")
        # A request may name a native VNF for any package, such as the vendor's real one.
        is_named = hints.vnf == name and hints.service and "descriptor_id" not in vendor
        if (
            (vnfd_id == request.vnfd_id or is_named)
            and (flavour is None or request.flavour_id in (None, flavour))
            and hints.vnf in (None, name)
            and hints.site in (None, placed.site)
            and placed.servers
        ):
            yield from _copies(record, name)


def _copies(record: ServiceRecord, vnf: str) -> list[PlannedVnf]:
    count = record.service.vnfs[vnf].vendor.get("instances", 1)
    return [PlannedVnf(record.name, vnf, copy) for copy in range(count)]
