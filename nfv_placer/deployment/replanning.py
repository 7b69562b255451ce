"""Replans services that are in the ledger, one at a time and make-before-break."""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from nfv_placer.deployment.booking import (
    changed_settings,
    new_record,
    record_runtimes,
    usage_per_attempt,
    without_scores,
)
from nfv_placer.deployment.context import DeploymentContext
from nfv_placer.deployment.errors import DeploymentError, UnknownServiceError
from nfv_placer.deployment.granted import describe_holders, grant_holders, require_not_granted
from nfv_placer.deployment.migration import (
    MigrationSearch,
    PlanDifference,
    difference,
    is_still_valid,
    surge_allocations,
)
from nfv_placer.deployment.reconcile import delete_leftovers, reconcile, recover, resume
from nfv_placer.deployment.retry import (
    DEFAULT_RETRIES,
    FailedLocations,
    NoAlternativeError,
    exclude_site,
    retry_without_failed_site,
)
from nfv_placer.deployment.rollout import RolloutError, execute, log_intent, prepare
from nfv_placer.descriptors.comparison import is_same
from nfv_placer.engine.rules import refuse_unknown_rules
from nfv_placer.ledger import ConflictError
from nfv_placer.ledger.allocations import sum_allocations, without_allocations
from nfv_placer.ledger.records import ServiceRecord
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list
from nfv_placer.model.ignored import refuse_ignored
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan, Refusal
from nfv_placer.model.service import Service
from nfv_placer.model.usage import Usage
from nfv_placer.verify import require_checks


class ReplanResult(NamedTuple):
    """The result of replanning one service.

    Attributes:
        name: The service.
        plan: Its new plan.
        difference: None if the plan refuses the service, which then stays as it was.
        changed: False if there was nothing to do.
    """

    name: str
    plan: Plan
    difference: PlanDifference | None
    changed: bool = False

    def outcome(self, dry_run: bool) -> str:
        """`refused`, `unchanged`, `replanned` or, in a dry run, `planned`."""
        if self.difference is None:
            return "refused"
        if not self.changed:
            return "unchanged"
        return "planned" if dry_run else "replanned"


def replanned_to_dict(results: Sequence[ReplanResult], dry_run: bool) -> dict[str, Any]:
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
    context: DeploymentContext,
    services: Sequence[Service | str] = (),
    *,
    drain: Collection[str] = (),
    move_cost: float | None = None,
    repair: bool = False,
    retries: int = DEFAULT_RETRIES,
    dry_run: bool = False,
    fail_on_ignored: bool = False,
    **planning: Any,
) -> list[ReplanResult]:
    """Replan services, and apply the changes.

    Args:
        context: The ledger, infrastructure and tenant, and the lost sites.
        services: New descriptors, or the names of stored ones. The default is every service that
            uses a drained or lost site or, if there is no such site, every service. Of
            those, any whose VNFs a VNF manager runs is left as it is.
        drain: Sites to move all VNFs away from.
        move_cost: What a move must gain on the objective. With None, the fewest VNFs move.
        repair: Create again the resources that are missing at a VIM.
        retries: How often to plan again without a site or host that has failed.
        dry_run: Only plan, and let the drivers check the plans.
        fail_on_ignored: Change nothing if any of the services has an entry under `ignored`.
        **planning: Passed to the planner. The default is each service's previous goal.

    Raises:
        UnsupportedRuleError: A custom rule is not installed, or a driver cannot enforce a rule.
        DeploymentError: No plan avoids a VIM's failure.
        InUseError: A VNF manager runs VNFs of one of the `services`.
        InputError: A service or a site is unknown.
    """
    with context.ledger.reading() as view:
        names = [each if isinstance(each, str) else each.name for each in services]
        records = [context.find(view, name) for name in names] or view.records(context.tenant)
        context.check_sites(view, [*drain, *context.lost])
        require_not_granted(view, records if services else ())
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"'{twice[0]}' is given twice")
    results: list[ReplanResult] = []
    if not services:
        records, results = _select(context, records, drain)
    given = {each.name: each for each in services if not isinstance(each, str)}
    if fail_on_ignored:
        refuse_ignored(given.get(each.name) or each.service for each in records)
    for record in records:
        _check_vims(context, record, drain)
        # Before any service changes, since the rule or its check may have been uninstalled.
        refuse_unknown_rules(service := given.get(record.name) or record.service)
        require_checks([service])
    if not dry_run:
        recover(context)
        record_runtimes(context, (given.get(each.name) or each.service for each in records))
    usage = context.ledger.usage()
    context = replace(context, infrastructure=_without_lost_sites(context, usage))
    for record in records:
        job = _ServiceReplan(
            context, record.name, given.get(record.name), drain, move_cost, repair, planning
        )
        if dry_run:
            result = job.propose(record, usage, FailedLocations(context.infrastructure))
            if result.changed:
                job.check_drivers(record, result.plan)
                usage = without_allocations(
                    usage.plus(result.plan, context.infrastructure), [record.allocations]
                )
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


def _select(
    context: DeploymentContext, records: Sequence[ServiceRecord], drain: Collection[str]
) -> tuple[list[ServiceRecord], list[ReplanResult]]:
    """The services to replan if none is named, and a refusal for each that cannot leave a site."""
    selected, refused = [], []
    affected = [
        each for each in records if each.state != "gone" and _affected(each, drain, context)
    ]
    with context.ledger.reading() as view:
        held = [(record, grant_holders(view, record)) for record in affected]
    for record, holders in held:
        if not holders:
            selected.append(record)
        elif drain or context.lost:
            refusal = {record.name: Refusal(describe_holders(record, holders))}
            plan = replace(
                without_scores(record.plan), status="infeasible", services=refusal, instances={}
            )
            refused.append(ReplanResult(record.name, plan, None))
        else:
            context.report(f"{record.name} is left as it is, because a VNF manager runs its VNFs")
    # Premium services go first, in case capacity is scarce.
    selected.sort(key=lambda record: record.service.subscriber.tier != "premium")
    return selected, refused


def _check_vims(context: DeploymentContext, record: ServiceRecord, drain: Collection[str]) -> None:
    """Refuse the wrong infrastructure file. With the demo's, mocks would replace real servers."""
    for group in record.groups:
        site = context.infrastructure.sites.get(group.site)
        differs = site is None or site.vim.driver != group.vim.driver
        if differs and group.site not in drain and group.site not in context.lost:
            raise InputError(
                f"'{record.name}' runs at the {group.vim.driver} site {group.site}, which this "
                "infrastructure does not have; pass the right --infra, or leave the site with "
                "--drain or --lost"
            )


def _affected(record: ServiceRecord, drain: Collection[str], context: DeploymentContext) -> bool:
    if not (drain or context.lost):
        return True
    placement = record.placement
    return any(
        vnf.site in drain or vnf.site in context.lost for vnf in placement.vnfs.values()
    ) or any(not context.lost.isdisjoint(link.route) for link in placement.links)


def _without_lost_sites(context: DeploymentContext, usage: Usage) -> Infrastructure:
    """The infrastructure where lost sites carry no traffic and their instances use no licence."""
    infrastructure, lost = context.infrastructure, context.lost
    if not lost:
        return infrastructure
    lost_instances = Counter(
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
            else each._replace(licences=each.licences + lost_instances[name])
            for name, each in infrastructure.functions.items()
        },
    )


@dataclass
class _ServiceReplan:
    context: DeploymentContext
    name: str
    descriptor: Service | None
    drain: Collection[str]
    move_cost: float | None
    repair: bool
    planning: dict[str, Any]
    # The VNFs that a failed attempt tried to change.
    attempted: set[str] = field(default_factory=set)

    def run(self, retries: int) -> ReplanResult:
        context = self.context
        with context.lock("service", [(context.tenant, self.name)]):
            resume(context, self.name, failed=False)
            return retry_without_failed_site(
                context, self._attempt, retries, f"'{self.name}' runs as it did before"
            )

    def check_drivers(self, old: ServiceRecord, plan: Plan) -> None:
        """For a dry run: raise if a driver could not enforce a rule of the new plan."""
        # A real replan would plan around a VIM that fails, so that is no error here.
        with suppress(RolloutError):
            if old.state == "active":
                prepare(
                    self.context, new_record(self.context, self.descriptor or old.service, plan)
                )

    def propose(self, old: ServiceRecord, usage: Usage, failed_at: FailedLocations) -> ReplanResult:
        if old.state == "gone":
            raise DeploymentError(f"'{old.name}' is {old.operation}, so it cannot be replanned")
        context, wanted = self.context, self.descriptor or old.service
        exempt = {
            name: vnf.site for name, vnf in old.placement.vnfs.items() if name not in self.attempted
        }
        constrained = failed_at.service(wanted, exempt)
        for site in sorted({*self.drain, *context.lost} & context.infrastructure.sites.keys()):
            constrained = exclude_site(
                constrained, site, f"the {'loss' if site in context.lost else 'drain'} of {site}"
            )
        same = is_same(old.service, wanted)
        settings = asdict(old.plan.goal)
        same_goal = self.move_cost is None and all(
            self.planning.get(name, value) == value for name, value in settings.items()
        )
        unchanged = same and same_goal and not failed_at
        if unchanged and is_still_valid(old, constrained, context.infrastructure, usage):
            running = {name: e._replace(running=True) for name, e in old.plan.instances.items()}
            plan = replace(old.plan, instances=running, ignored={old.name: wanted.ignored})
            return ReplanResult(old.name, plan, difference(old, old), self.repair)
        planning = {**settings, **self.planning, "move_cost": self.move_cost}
        plan = MigrationSearch(
            context, old, wanted, constrained, usage, failed_at, planning
        ).search()
        if plan.refused:
            return ReplanResult(old.name, plan, None)
        new = new_record(context, wanted, plan)
        changed = not same or self.repair or new.placement != old.placement
        if changed and old.state == "active" and (vnfs := changed_settings(old.service, wanted)):
            context.report(
                f"{old.name}: the settings of {format_list(vnfs)}, such as ports or volumes, "
                "differ from the stored ones, so the VIM may replace those servers"
            )
        return ReplanResult(old.name, plan, difference(old, new), changed)

    def _attempt(self, failed_at: FailedLocations) -> ReplanResult:
        context = self.context
        for usage in usage_per_attempt(context):
            with context.ledger.reading() as view:
                old = context.find(view, self.name)
            result = self.propose(old, usage, failed_at)
            if result.difference is None and failed_at:
                raise NoAlternativeError(result.plan.refused[self.name].reason)
            if result.difference is None or not result.changed:
                return result
            self.attempted |= {change.name for change in result.difference.vnfs}
            new = new_record(context, self.descriptor or old.service, result.plan)
            try:
                apply = self._rebuild if old.state == "active" else self._rebook
                failures = apply(old, new, result.plan)
            except ConflictError as conflict:
                context.report(f"{conflict}; planning again")
                continue
            if failures:
                outcome = f"'{self.name}' runs as replanned, and the next command will clean up."
                raise DeploymentError("\n".join([*failures, outcome]))
            return result
        raise AssertionError("unreachable")

    def _rebuild(self, old: ServiceRecord, new: ServiceRecord, plan: Plan) -> list[str]:
        """Create the new servers, commit, and then delete the old ones."""
        context = self.context
        both = replace(old, held=sum_allocations(old.held, surge_allocations(old, new)))
        rollout = replace(prepare(context, new, both), repair=self.repair)
        with context.ledger.writing() as writer:
            writer.book_instances(plan.instances, context.infrastructure)
            intent = log_intent(context, writer, rollout)
        (committed,) = execute(context, [(rollout, intent)])
        return reconcile(context, committed).failures

    def _rebook(self, old: ServiceRecord, new: ServiceRecord, plan: Plan) -> list[str]:
        """Replace a booking. Nothing runs, so no capacity is needed for both versions."""
        context = self.context
        new = replace(new, state=old.state, expires_at=old.expires_at, revision=old.revision)
        # Free the old servers first, since new instances may need their capacity. Keep the shares
        # of the old instances, or those would be retired.
        instance_shares = {pool: by for pool, by in old.held.items() if pool.kind == "instance"}
        with context.ledger.writing() as writer:
            require_not_granted(writer, [old])
            emptied = writer.save(replace(old, held=instance_shares))
            writer.book_instances(plan.instances, context.infrastructure)
            writer.save(replace(new, revision=emptied.revision), context.infrastructure)
        return delete_leftovers(context, owners=old.plan.instances)
