"""Booked plans that grants follow: each VNF of one is a seat, which one instance takes."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from nfv_placer.deployment import Context
from nfv_placer.fragments.writers import sol001
from nfv_placer.ledger.reading import Reading
from nfv_placer.ledger.records import Record
from nfv_placer.model.formatting import format_list
from nfv_placer.model.plan import PlacedServer
from nfv_placer.server.granting.instances import DIALECT, Seat
from nfv_placer.server.granting.request import GrantRequest
from nfv_placer.server.problems import ProblemError

# The kind of memo that holds, for a seat, the id of the instance in it.
SEAT = "seat"


def seat_key(seat: Seat) -> str:
    return json.dumps(seat, ensure_ascii=False)


def free_seat(
    context: Context, view: Reading, request: GrantRequest, package: dict[str, Any]
) -> Seat | None:
    """The one that the request names, else the first that was planned for its VNFD."""
    wishes = request.additional_params.wishes
    if wishes.service is not None:
        records = [context.find(view, wishes.service)]
    else:
        # A VNFD that we wrote has its id only from the plan.
        is_ours = package["vnfProvider"] == sol001.AUTHOR
        word = package["vnfProductName"] if is_ours else request.vnfd_id
        records = view.mentioning(context.tenant, json.dumps(word))
    for record in records:
        for seat in _seats(record, request):
            holder = view.memo(SEAT, context.tenant, seat_key(seat))
            if holder in (None, request.vnf_instance_id):
                return seat
    if wishes.service is not None or wishes.vnf is not None:
        named = "/".join(filter(None, (wishes.service, wishes.vnf)))
        raise ProblemError(
            "grant_refused",
            f"no VNF of '{named}' is booked for the VNFD {request.vnfd_id}, in this flavour, and "
            "still waits for its instance",
        )
    return None


def _seats(record: Record, request: GrantRequest) -> Iterator[Seat]:
    if record.state not in ("reserved", "booked") or record.doing:
        return
    wishes, service = request.additional_params.wishes, record.service
    for name, placed in record.placement.vnfs.items():
        vendor = service.vnfs[name].vendor
        vnfd_id = vendor.get("descriptor_id") or sol001.own_id(record.name, placed.site, name)
        flavour = vendor.get("flavour_id")
        # A VNF in our own types may be named for any package, such as the vendor's real one.
        is_named = wishes.vnf == name and wishes.service and "descriptor_id" not in vendor
        if (
            (vnfd_id == request.vnfd_id or is_named)
            and (flavour is None or request.flavour_id in (None, flavour))
            and wishes.vnf in (None, name)
            and wishes.site in (None, placed.site)
            and placed.servers
            and service.dialect != DIALECT
        ):
            yield from (Seat(record.name, name, n) for n in range(vendor.get("instances", 1)))


def planned_servers(record: Record | None, seat: Seat) -> tuple[str | None, list[PlacedServer]]:
    """A seat's site and servers. It has none once its service is removed or deployed by us."""
    placed = (
        record and record.state in ("reserved", "booked") and record.placement.vnfs.get(seat.vnf)
    )
    if not (record and placed):
        return None, []
    copies = record.service.vnfs[seat.vnf].vendor.get("instances", 1)
    servers = []
    for vdu in dict.fromkeys(server.vdu for server in placed.servers):
        alike = [server for server in placed.servers if server.vdu == vdu]
        share = len(alike) // copies
        servers += alike[seat.copy * share : (seat.copy + 1) * share]
    return placed.site, servers


def followed(context: Context) -> set[str]:
    """The services in whose seats instances run."""
    with context.ledger.reading() as view:
        return {json.loads(name)[0] for _, name in view.memos(SEAT, context.tenant)}


def vacate(context: Context, service: str) -> None:
    with context.ledger.writing() as writer:
        for _, name in writer.memos(SEAT, context.tenant):
            if json.loads(name)[0] == service:
                writer.forget(SEAT, context.tenant, name)


def require_not_followed(context: Context, names: Iterable[str]) -> None:
    """To move or free one would leave its instances running on room that is not booked."""
    if taken := sorted(followed(context).intersection(names)):
        detail = f"a VNF manager runs VNFs of {format_list(taken)}; terminate those first"
        raise ProblemError("in_use", detail)
