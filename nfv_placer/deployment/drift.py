"""Compares the ledger with what the VIMs really hold. It changes neither."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from nfv_placer.deployment.context import Context
from nfv_placer.deployment.status import shown_name
from nfv_placer.deployment.vims import driver_of, in_parallel
from nfv_placer.ledger.records import Part
from nfv_placer.model.formatting import format_number
from nfv_placer.vim import Resource, VimError

Kind = Literal["missing", "unexpected", "faulty", "moved", "leftover", "miscounted", "unreachable"]


class Drift(NamedTuple):
    kind: Kind
    site: str | None
    # The service or shared instance.
    owner: str | None
    text: str


def find_drift(context: Context) -> list[Drift]:
    """For every tenant. Services that somebody is working on are passed over."""
    parts = _settled_parts(context)
    found = in_parallel(lambda each: driver_of(context, each[1]).inspect(each[1].label), parts)
    # What changed while we looked is not drift.
    still = {(part.label, part.resources) for _, part in _settled_parts(context)}
    drift = []
    for (owner, part), seen in zip(parts, found, strict=True):
        if isinstance(seen, VimError):
            drift.append(Drift("unreachable", part.site, owner, f"{seen.call}: {seen.detail}"))
        elif (part.label, part.resources) in still:
            drift += [Drift(kind, part.site, owner, text) for kind, text in _compare(part, seen)]
    with context.ledger.reading() as view:
        for record in view.unsettled():
            if record.error:
                drift.append(Drift("leftover", None, shown_name(context, record), record.error))
        for part, owner, _, error, lost in view.leftovers():
            if error or lost:
                text = (
                    f"{part.label} is not known to be deleted: {error or 'the site was given up'}"
                )
                drift.append(Drift("leftover", part.site, owner, text))
        for pool, excess in view.miscounts().items():
            text = f"the ledger's total for {pool} is off by {format_number(excess)}"
            drift.append(Drift("miscounted", None, None, text))
    return drift


def _settled_parts(context: Context) -> list[tuple[str, Part]]:
    with context.ledger.reading() as view:
        records, shared = view.records(), view.shared()
    return [
        *(
            (shown_name(context, record), part)
            for record in records
            if record.doing is None or record.error
            for part in record.parts
        ),
        *((name, each.part) for name, each in shared.items() if each.part and each.part.resources),
    ]


def _compare(part: Part, seen: Sequence[Resource]) -> Iterator[tuple[Kind, str]]:
    actual = {resource.id: resource for resource in seen}
    for recorded in part.resources:
        title = f"{recorded.kind} {recorded.name}"
        if (there := actual.pop(recorded.id, None)) is None:
            yield "missing", f"{title} is gone"
        elif there.fault:
            yield "faulty", f"{title}: {there.fault}"
        elif recorded.host and there.host not in (None, recorded.host):
            yield "moved", f"{title} is on {there.host}, not {recorded.host}"
    for there in actual.values():
        yield "unexpected", f"{there.kind} {there.name} bears our label, but is not in the ledger"
