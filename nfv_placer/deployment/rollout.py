"""Creates planned services at their VIMs, as a transaction with a write-ahead log.

The steps are `prepare`, `log_intent` and `execute`. The intent is in the ledger before the first
VIM call, so `reconcile` can roll the operation back after a failure or a crash.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from threading import Event
from time import monotonic
from typing import NamedTuple

from nfv_placer.deployment.context import DeploymentContext, in_parallel, new_group
from nfv_placer.deployment.errors import DeploymentError
from nfv_placer.deployment.reconcile import merge_groups, reconcile
from nfv_placer.fragments import Fragment, cut
from nfv_placer.fragments.fragment import InstanceRef, MemberVnf
from nfv_placer.ledger import LedgerError
from nfv_placer.ledger.records import ResourceGroup, ServiceRecord
from nfv_placer.ledger.transactions import WriteTransaction
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.vim import Order, Resource, VimError, check_enforcement


class InstanceOrder(NamedTuple):
    """A shared instance as a fragment of its own, and its name in the service's fragment."""

    fragment: Fragment
    alias: str


class SiteOrder(NamedTuple):
    """A service's fragment for one site, and the shared instances that must run before it."""

    fragment: Fragment
    instances: Mapping[str, InstanceOrder]


def site_orders(service: Service, plan: Plan, infrastructure: Infrastructure) -> list[SiteOrder]:
    """Split one service of a plan into an order for each site.

    Every order includes its shared instances, because the service that booked an instance may
    not have been deployed.
    """
    placement = plan.admitted[service.name]
    unstarted = {name: each._replace(running=False) for name, each in plan.instances.items()}
    alone = replace(plan, services={service.name: placement}, instances=unstarted)
    orders = []
    for fragment in cut(alone, [service], infrastructure):
        vnfs, shared = dict(fragment.vnfs), {}
        for name, member in fragment.vnfs.items():
            if member.uses and (instance := placement.vnfs[name].instance):
                alias = member.uses.name
                vnfs[name] = replace(member, uses=InstanceRef(alias, None))
                own = _instance_fragment(instance, fragment.instances[alias], fragment)
                shared[instance] = InstanceOrder(own, alias)
        orders.append(SiteOrder(replace(fragment, vnfs=vnfs, instances={}), shared))
    return orders


def _instance_fragment(name: str, member: MemberVnf, source: Fragment) -> Fragment:
    servers = tuple(server._replace(name=name, vdu=name) for server in member.servers)
    return Fragment(
        service=name,
        site=source.site,
        vnfs={},
        instances={name: replace(member, name=name, servers=servers)},
        endpoints=(),
        networks={},
        gateways=(),
        links=(),
        chains=(),
        rules=(),
        vendor={},
    )


class RolloutError(Exception):
    """VIMs failed. The operation was rolled back, except for the `cleanup_failures`."""

    def __init__(self, errors: Sequence[VimError], cleanup_failures: Sequence[str] = ()) -> None:
        super().__init__()
        self.errors, self.cleanup_failures = errors, cleanup_failures


@dataclass(frozen=True)
class Rollout:
    """A change that is ready to be applied.

    Attributes:
        target: The record as it will be.
        orders: Each site's order, with the group that its resources go into.
        previous: In a replan, the record that runs now, holding what both versions need.
        repair: Also create the shared instances that the ledger lists as running.
    """

    target: ServiceRecord
    orders: Sequence[tuple[SiteOrder, ResourceGroup]]
    previous: ServiceRecord | None
    repair: bool = False


def prepare(
    context: DeploymentContext, target: ServiceRecord, previous: ServiceRecord | None = None
) -> Rollout:
    """Split a service by site, and let each driver check its part. It books and creates nothing.

    Raises:
        UnsupportedRuleError: A driver cannot enforce a demand or a rule.
        RolloutError: A VIM failed.
    """
    present = {group.site: group for group in previous.groups} if previous else {}

    def check(order: SiteOrder) -> tuple[SiteOrder, ResourceGroup]:
        site = order.fragment.site
        driver = context.connect(site.name, site.vim)
        for fragment in *(each.fragment for each in order.instances.values()), order.fragment:
            for note in check_enforcement(driver, fragment):
                context.report(note)
            driver.check(fragment)
        group = present.get(site.name)
        if group is None or context.vim_of(group) != site.vim:
            return order, new_group(target.name, site)
        return order, group._replace(vim=site.vim)

    results = in_parallel(check, site_orders(target.service, target.plan, context.infrastructure))
    if errors := [each for each in results if isinstance(each, VimError)]:
        raise RolloutError(errors)
    return Rollout(target, [each for each in results if not isinstance(each, VimError)], previous)


def log_intent(
    context: DeploymentContext, writer: WriteTransaction, rollout: Rollout
) -> ServiceRecord:
    """Book what the rollout needs, and record each label before any VIM is called with it."""
    target = rollout.target
    # A new service is "gone" until the commit, so that a rollback removes it.
    record = rollout.previous or (
        target if target.revision else replace(target, state="gone", allocations={})
    )
    intent = replace(
        record,
        state="booked" if record.state == "reserved" else record.state,
        expires_at=None,
        operation="replanning" if record.state == "active" else "deploying",
        error=None,
        dirty_groups=merge_groups(*record.dirty_groups, *(group for _, group in rollout.orders)),
    )
    return writer.save(intent, context.infrastructure)


def execute(
    context: DeploymentContext, work: Sequence[tuple[Rollout, ServiceRecord]]
) -> list[ServiceRecord]:
    """Apply each rollout, given with its logged intent. Commit all of them, or roll all back."""
    try:
        created = _create_all(context, [rollout for rollout, _ in work])
        with context.ledger.writing() as writer:
            return [writer.save(_committed(*each, created)) for each in work]
    except RolloutError as failure:
        raise RolloutError(failure.errors, _roll_back(context, work)) from None
    except LedgerError as error:
        # The commit may have succeeded, so it is not safe to delete anything.
        raise LedgerError(
            f"{error}. The next command will complete or roll back this operation"
        ) from error
    except BaseException:
        _roll_back(context, work)
        raise


def _roll_back(
    context: DeploymentContext, work: Sequence[tuple[Rollout, ServiceRecord]]
) -> list[str]:
    context.report("rolling back at every site")
    # Read the records again, because Ctrl-C may have come just after the commit.
    records = [context.record(intent.name) for _, intent in work]
    in_progress = [record for record in records if record and record.operation]
    results = in_parallel(lambda record: reconcile(context, record).failures, in_progress)
    return [failure for each in results if isinstance(each, list) for failure in each]


def _committed(
    rollout: Rollout, intent: ServiceRecord, created: Mapping[str, ResourceGroup]
) -> ServiceRecord:
    target = rollout.target
    groups = tuple(created[group.label] for _, group in rollout.orders)
    done = replace(target, state="active", groups=groups, revision=intent.revision)
    if intent.operation == "deploying":
        return replace(
            done, expires_at=None, operation=None, dirty_groups=(), held=target.allocations
        )
    dirty_groups = merge_groups(*intent.groups, *intent.dirty_groups)
    return replace(done, operation=intent.operation, dirty_groups=dirty_groups, held=intent.held)


def _create_all(
    context: DeploymentContext, rollouts: Sequence[Rollout]
) -> dict[str, ResourceGroup]:
    failed = Event()

    def create(task: tuple[Rollout, SiteOrder, ResourceGroup]) -> ResourceGroup | None:
        rollout, order, group = task
        if failed.is_set():
            return None
        try:
            instances = {
                shared.alias: _ensure_instance(context, name, shared.fragment, rollout.repair)
                for name, shared in order.instances.items()
            }
            return _create(context, group, order.fragment, instances)
        except BaseException:
            failed.set()
            raise

    tasks = [(rollout, *order) for rollout in rollouts for order in rollout.orders]
    results = in_parallel(create, tasks)
    if errors := [each for each in results if isinstance(each, VimError)]:
        raise RolloutError(errors)
    return {each.label: each for each in results if isinstance(each, ResourceGroup)}


def _ensure_instance(
    context: DeploymentContext, name: str, fragment: Fragment, repair: bool
) -> Resource:
    """The server of a shared instance. The first service that needs it creates it."""
    with context.lock("instance", [(name,)]):
        with context.ledger.reading() as view:
            shared = view.shared([name])[name]
        group = shared.group
        if group is None or not group.resources:
            if group is not None:
                # An earlier attempt to create it failed or was killed.
                context.driver_of(group).delete(group.label)
            group = new_group(name, fragment.site)
            with context.ledger.writing() as writer:
                writer.save_instance(shared._replace(group=group))
        if repair or not group.resources:
            group = _create(context, group._replace(vim=context.vim_of(group)), fragment, {})
            with context.ledger.writing() as writer:
                writer.save_instance(shared._replace(group=group))
    for resource in group.resources:
        if resource.kind == "server":
            return resource
    raise DeploymentError(f"{group.site}: the driver listed no server for the instance {name}")


def _create(
    context: DeploymentContext,
    group: ResourceGroup,
    fragment: Fragment,
    instances: Mapping[str, Resource],
) -> ResourceGroup:
    def report(text: str) -> None:
        context.report(f"{group.site}: {text}")

    report(f"creating {fragment.service}")
    start = monotonic()
    driver = context.connect(group.site, group.vim)
    resources = tuple(driver.create(Order(group.label, fragment, instances, report)))
    report(f"{fragment.service} is running ({monotonic() - start:.1f} s)")
    return group._replace(resources=resources)
