"""Takes services from what runs to what is planned: intent first, then every site, then commit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from threading import Event
from time import monotonic

from nfv_placer.deployment.context import Context
from nfv_placer.deployment.errors import DeploymentError
from nfv_placer.deployment.orders import Piece, split
from nfv_placer.deployment.settling import settle
from nfv_placer.deployment.vims import connect, driver_of, in_parallel, new_part, vim_of
from nfv_placer.fragments import Fragment
from nfv_placer.ledger import LedgerError
from nfv_placer.ledger.claims import Claim
from nfv_placer.ledger.records import Part, Record
from nfv_placer.ledger.writing import Writing
from nfv_placer.vim import Order, Resource, VimError


class SetbackError(Exception):
    """VIMs failed, and the work was undone, except for what `untidy` tells of."""

    def __init__(self, errors: Sequence[VimError], untidy: Sequence[str] = ()) -> None:
        super().__init__()
        self.errors, self.untidy = errors, untidy


@dataclass(frozen=True)
class Change:
    """A service as it is to be, and the pieces of it, each with the part that it goes into."""

    target: Record
    pieces: Sequence[tuple[Piece, Part]]
    # Also ask for shared instances that the ledger believes to be running.
    thorough: bool = False


def prepare(context: Context, target: Record, running: Sequence[Part] = ()) -> Change:
    """Cut a service up, and let each driver object before anything is booked or created."""
    present = {part.site: part for part in running}

    def examine(piece: Piece) -> tuple[Piece, Part]:
        site = piece.fragment.site
        driver = connect(context, site.name, site.vim)
        for shared in piece.instances.values():
            driver.check(shared.fragment)
        driver.check(piece.fragment)
        part = present.get(site.name)
        if part is None or vim_of(context, part) != site.vim:
            return piece, new_part(target.name, site)
        return piece, part._replace(vim=site.vim)

    results = in_parallel(examine, split(target.service, target.plan, context.infrastructure))
    if errors := [each for each in results if isinstance(each, VimError)]:
        raise SetbackError(errors)
    return Change(target, [each for each in results if not isinstance(each, VimError)])


def intend(
    context: Context, writer: Writing, change: Change, before: Record | None, held: Claim
) -> Record:
    """Book the room, and write down every label that is about to be used."""
    record = before or replace(change.target, state="gone", claim={})
    intent = replace(
        record,
        state="booked" if record.state == "reserved" else record.state,
        expires_at=None,
        doing="replanning" if record.state == "active" else "deploying",
        error=None,
        held=held,
        touched=_joined(record.touched, [part for _, part in change.pieces]),
    )
    return writer.save(intent, context.infrastructure)


def carry_out(context: Context, work: Sequence[tuple[Change, Record]]) -> list[Record]:
    """Build each change, whose intent is saved, and commit them together. Or else undo them all."""
    try:
        built = _build(context, [change for change, _ in work])
        with context.ledger.writing() as writer:
            return [writer.save(_committed(*each, built)) for each in work]
    except SetbackError as setback:
        raise SetbackError(setback.errors, _undo(context, work)) from None
    except LedgerError as error:
        # Whether the commit took hold is unknown, so nothing may be deleted on a guess.
        raise LedgerError(f"{error}. The next command will finish or undo this work") from error
    except BaseException:
        _undo(context, work)
        raise


def _undo(context: Context, work: Sequence[tuple[Change, Record]]) -> list[str]:
    context.tell("undoing the work at every site")
    with context.ledger.reading() as view:
        # Read afresh: Ctrl-C may have come just after the commit.
        records = [view.record(intent.tenant, intent.name) for _, intent in work]
    unsettled = [record for record in records if record and record.doing]
    results = in_parallel(lambda record: settle(context, record).failures, unsettled)
    return [failure for each in results if isinstance(each, list) for failure in each]


def _committed(change: Change, intent: Record, built: Mapping[str, Part]) -> Record:
    target = change.target
    parts = tuple(built[part.label] for _, part in change.pieces)
    done = replace(target, state="active", parts=parts, revision=intent.revision)
    if intent.doing == "deploying":
        return replace(done, expires_at=None, doing=None, touched=(), held=target.claim)
    touched = _joined(intent.parts, intent.touched)
    return replace(done, doing=intent.doing, touched=touched, held=intent.held)


def _joined(*groups: Sequence[Part]) -> tuple[Part, ...]:
    return tuple({part.label: part for group in groups for part in group}.values())


def _build(context: Context, changes: Sequence[Change]) -> dict[str, Part]:
    failed = Event()

    def build(task: tuple[Change, Piece, Part]) -> Part | None:
        change, piece, part = task
        if failed.is_set():
            return None
        try:
            instances = {
                shared.alias: _instance(context, name, shared.fragment, change.thorough)
                for name, shared in piece.instances.items()
            }
            return _create(context, part, piece.fragment, instances)
        except BaseException:
            failed.set()
            raise

    tasks = [(change, *piece) for change in changes for piece in change.pieces]
    results = in_parallel(build, tasks)
    if errors := [each for each in results if isinstance(each, VimError)]:
        raise SetbackError(errors)
    return {each.label: each for each in results if isinstance(each, Part)}


def _instance(context: Context, name: str, fragment: Fragment, thorough: bool) -> Resource:
    """The server of a shared instance, which the first of its tenants to get here starts."""
    with context.exclusively("instance", [(name,)]):
        with context.ledger.reading() as view:
            shared = view.shared([name])[name]
        part = shared.part
        if part is None or not part.resources:
            if part is not None:
                # Whoever began it failed, or died.
                driver_of(context, part).delete(part.label)
            part = new_part(name, fragment.site)
            with context.ledger.writing() as writer:
                writer.save_shared(shared._replace(part=part))
        if thorough or not part.resources:
            part = _create(context, part._replace(vim=vim_of(context, part)), fragment, {})
            with context.ledger.writing() as writer:
                writer.save_shared(shared._replace(part=part))
    for resource in part.resources:
        if resource.kind == "server":
            return resource
    raise DeploymentError(f"{part.site}: the driver listed no server for the instance {name}")


def _create(
    context: Context, part: Part, fragment: Fragment, instances: Mapping[str, Resource]
) -> Part:
    def tell(text: str) -> None:
        context.tell(f"{part.site}: {text}")

    tell(f"creating {fragment.service}")
    start = monotonic()
    driver = connect(context, part.site, part.vim)
    resources = tuple(driver.create(Order(part.label, fragment, instances, tell)))
    tell(f"{fragment.service} is running ({monotonic() - start:.1f} s)")
    return part._replace(resources=resources)
