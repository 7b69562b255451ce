"""Changes services that are in the ledger, one at a time and make-before-break."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from nfv_placer.deployment.booking import is_same, record_of, turns
from nfv_placer.deployment.building import carry_out, intend, prepare
from nfv_placer.deployment.context import Context
from nfv_placer.deployment.detours import RETRIES, Detour, NoDetourError, barred, persevere
from nfv_placer.deployment.difference import Difference, difference
from nfv_placer.deployment.errors import DeploymentError, UnknownServiceError
from nfv_placer.deployment.moving import Mover, overlap, still_holds
from nfv_placer.deployment.settling import recover, resume, settle, sweep
from nfv_placer.ledger import ConflictError
from nfv_placer.ledger.claims import released, summed
from nfv_placer.ledger.records import Record
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage


class Replanned(NamedTuple):
    """One service's new plan. If that refuses it, there is no difference, and nothing changed."""

    name: str
    plan: Plan
    difference: Difference | None
    # False where there was nothing to do.
    changed: bool = False

    def outcome(self, dry_run: bool) -> str:
        if self.difference is None:
            return "refused"
        if not self.changed:
            return "unchanged"
        return "planned" if dry_run else "replanned"


def replanned_to_dict(results: Sequence[Replanned], dry_run: bool) -> dict[str, Any]:
    """What `replan --json` prints."""
    content = {
        each.name: {
            "outcome": each.outcome(dry_run),
            "difference": each.difference and each.difference.to_dict(),
            "plan": each.plan.to_dict(),
        }
        for each in results
    }
    return {"format": "nfv-place/replan/1", "services": content}


def replan(
    context: Context,
    services: Sequence[Service | str] = (),
    *,
    drain: Collection[str] = (),
    move_cost: float | None = None,
    repair: bool = False,
    retries: int = RETRIES,
    dry_run: bool = False,
    **planning: Any,
) -> list[Replanned]:
    """Replan services, each given by its new descriptor or by its name.

    With none given, it takes all that touch a drained or lost site or, with no such site, all.
    `planning` defaults to each service's own settings. `repair` recreates what has gone missing.
    """
    with context.ledger.reading() as view:
        names = [each if isinstance(each, str) else each.name for each in services]
        records = [context.find(view, name) for name in names] or view.records(context.tenant)
        context.check_sites(view, [*drain, *context.lost])
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"'{twice[0]}' is given twice")
    if not services:
        records = [
            each for each in records if each.state != "gone" and _affected(each, drain, context)
        ]
        # Where room is short, premium services get it.
        records.sort(key=lambda record: record.service.subscriber.tier != "premium")
    for record in records:
        _check_vims(context, record, drain)
    if not dry_run:
        recover(context)
    usage = context.ledger.usage()
    context = replace(context, infrastructure=_surviving(context, usage))
    given = {each.name: each for each in services if not isinstance(each, str)}
    results: list[Replanned] = []
    for record in records:
        job = _Job(context, record.name, given.get(record.name), drain, move_cost, repair, planning)
        if dry_run:
            result = job.propose(record, usage, Detour(context.infrastructure))
            if result.changed:
                usage = released(usage.plus(result.plan, context.infrastructure), [record.claim])
        else:
            try:
                result = job.run(retries)
            except UnknownServiceError:
                if services:
                    raise
                continue
            except DeploymentError as error:
                done = [each.name for each in results if each.changed]
                earlier = f"\nAlready replanned: {', '.join(done)}." if done else ""
                raise DeploymentError(f"{error}{earlier}") from None
        results.append(result)
    return results


def _check_vims(context: Context, record: Record, drain: Collection[str]) -> None:
    """With the wrong file, or the demo, a replan would trade real servers for mocks."""
    for part in record.parts:
        site = context.infrastructure.sites.get(part.site)
        differs = site is None or site.vim.driver != part.vim.driver
        if differs and part.site not in drain and part.site not in context.lost:
            raise InputError(
                f"'{record.name}' runs at the {part.vim.driver} site {part.site}, which this "
                "infrastructure does not have; pass the right --infra, or leave the site with "
                "--drain or --lost"
            )


def _affected(record: Record, drain: Collection[str], context: Context) -> bool:
    if not (drain or context.lost):
        return True
    placement = record.placement
    return any(
        vnf.site in drain or vnf.site in context.lost for vnf in placement.vnfs.values()
    ) or any(not context.lost.isdisjoint(link.route) for link in placement.links)


def _surviving(context: Context, usage: Usage) -> Infrastructure:
    """A lost site carries no traffic, and its shared instances use up no licence."""
    infrastructure, lost = context.infrastructure, context.lost
    if not lost:
        return infrastructure
    dead = Counter(
        each.instance.function for each in usage.instances.values() if each.instance.site in lost
    )
    return replace(
        infrastructure,
        links={
            name: each for name, each in infrastructure.links.items() if lost.isdisjoint(each[1:3])
        },
        functions={
            name: each
            if each.licences is None
            else each._replace(licences=each.licences + dead[name])
            for name, each in infrastructure.functions.items()
        },
    )


@dataclass
class _Job:
    context: Context
    name: str
    descriptor: Service | None
    drain: Collection[str]
    move_cost: float | None
    repair: bool
    planning: dict[str, Any]
    # The VNFs that a failed attempt tried to change.
    disturbed: set[str] = field(default_factory=set)

    def run(self, retries: int) -> Replanned:
        context = self.context
        with context.exclusively("service", [(context.tenant, self.name)]):
            resume(context, context.tenant, self.name, failed=False)
            return persevere(
                context, self._attempt, retries, f"'{self.name}' runs as it did before"
            )

    def propose(self, old: Record, usage: Usage, detour: Detour) -> Replanned:
        if old.state == "gone":
            raise DeploymentError(f"'{old.name}' is {old.doing}, so it cannot be replanned")
        context, wanted = self.context, self.descriptor or old.service
        spared = {
            name: vnf.site for name, vnf in old.placement.vnfs.items() if name not in self.disturbed
        }
        ruled = detour.service(wanted, spared)
        for site in sorted({*self.drain, *context.lost} & context.infrastructure.sites.keys()):
            ruled = barred(
                ruled, site, f"the {'loss' if site in context.lost else 'drain'} of {site}"
            )
        same = is_same(old.service, wanted)
        settings = asdict(old.plan.goal)
        content = self.move_cost is None and all(
            self.planning.get(name, value) == value for name, value in settings.items()
        )
        if (
            same
            and content
            and not detour
            and still_holds(old, ruled, context.infrastructure, usage)
        ):
            running = {
                name: each._replace(running=True) for name, each in old.plan.instances.items()
            }
            plan = replace(old.plan, instances=running)
            return Replanned(old.name, plan, difference(old, old), self.repair)
        planning = {**settings, **self.planning, "move_cost": self.move_cost}
        plan = Mover(context, old, wanted, ruled, usage, detour, planning).search()
        if plan.refused:
            return Replanned(old.name, plan, None)
        new = record_of(context, wanted, plan)
        changed = not same or self.repair or new.placement != old.placement
        return Replanned(old.name, plan, difference(old, new), changed)

    def _attempt(self, detour: Detour) -> Replanned:
        context = self.context
        for usage in turns(context):
            with context.ledger.reading() as view:
                old = context.find(view, self.name)
            result = self.propose(old, usage, detour)
            if result.difference is None and detour:
                raise NoDetourError(result.plan.refused[self.name].reason)
            if result.difference is None or not result.changed:
                return result
            self.disturbed |= {change.name for change in result.difference.vnfs}
            new = record_of(context, self.descriptor or old.service, result.plan)
            try:
                apply = self._rebuild if old.state == "active" else self._rebook
                failures = apply(old, new, result.plan)
            except ConflictError as conflict:
                context.tell(f"{conflict}; planning again")
                continue
            if failures:
                outcome = f"'{self.name}' runs as replanned, and the next command will tidy up."
                raise DeploymentError("\n".join([*failures, outcome]))
            return result
        raise AssertionError("turns never end")

    def _rebuild(self, old: Record, new: Record, plan: Plan) -> list[str]:
        context = self.context
        change = replace(prepare(context, new, old.parts), thorough=self.repair)
        with context.ledger.writing() as writer:
            writer.enrol(plan.instances, context.infrastructure)
            intent = intend(context, writer, change, old, summed(old.held, overlap(old, new)))
        (committed,) = carry_out(context, [(change, intent)])
        return settle(context, committed).failures

    def _rebook(self, old: Record, new: Record, plan: Plan) -> list[str]:
        """Nothing runs, so the new booking simply takes the old one's place."""
        context = self.context
        new = replace(new, state=old.state, expires_at=old.expires_at, revision=old.revision)
        # New instances may need the room of old servers, but old instances must keep a tenant.
        tenancy = {pool: by for pool, by in old.held.items() if pool.kind == "instance"}
        with context.ledger.writing() as writer:
            emptied = writer.save(replace(old, held=tenancy))
            writer.enrol(plan.instances, context.infrastructure)
            writer.save(replace(new, revision=emptied.revision), context.infrastructure)
        return sweep(context, owners=old.plan.instances)
