"""Protects what has been granted to a VNF manager.

The manager runs those servers. If their bookings were freed or moved, they would run unbooked.
"""

import json
from collections.abc import Iterable

from nfv_placer.deployment.errors import InUseError
from nfv_placer.ledger.records import ServiceRecord
from nfv_placer.ledger.transactions import ReadTransaction, WriteTransaction

# The dialect of a service that represents a granted VNF instance.
DIALECT = "sol003"
# The stored memo kind of an instance's id. Its name is the JSON list [service, VNF, copy].
PLANNED_VNF_MEMO = "seat"


def is_granted_instance(record: ServiceRecord) -> bool:
    """Whether the record books the servers of one granted VNF instance."""
    return record.name.startswith("vnf-") and record.service.dialect == DIALECT


def grant_holders(view: ReadTransaction, record: ServiceRecord) -> list[str]:
    """The ids of the granted VNF instances that run on the record's bookings."""
    if is_granted_instance(record):
        return [record.name.removeprefix("vnf-")]
    return sorted(_followers(view, record).values())


def describe_holders(record: ServiceRecord, holders: list[str]) -> str:
    """Why the record cannot change, and what to do about it."""
    instances = f"instance{'s' * (len(holders) > 1)} {', '.join(holders)}"
    return (
        f"a VNF manager runs VNFs of {record.name} ({instances}); terminate those first, or free "
        "the bookings anyway with a forced removal (`nfv-place remove --force`)"
    )


def require_not_granted(view: ReadTransaction, records: Iterable[ServiceRecord]) -> None:
    """Raise `InUseError` if a granted VNF instance runs on the bookings of any of the records."""
    for record in records:
        if holders := grant_holders(view, record):
            raise InUseError(describe_holders(record, holders))


def detach_followers(writer: WriteTransaction, record: ServiceRecord) -> None:
    """Forget which instances follow a service's plan."""
    for key in _followers(writer, record):
        writer.drop_memo(PLANNED_VNF_MEMO, record.tenant, key)


def _followers(view: ReadTransaction, record: ServiceRecord) -> dict[str, str]:
    # No grant follows a service that nfv-place runs itself.
    if record.state == "active":
        return {}
    memos = view.memos(PLANNED_VNF_MEMO, record.tenant)
    return {key: each for (_, key), each in memos.items() if json.loads(key)[0] == record.name}
