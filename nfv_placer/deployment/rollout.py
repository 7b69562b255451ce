"""Takes services from what runs to what is planned: intent first, then every site, then commit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from threading import Event
from time import monotonic
from typing import NamedTuple

from nfv_placer.deployment.context import (
    DeploymentContext,
    connect,
    driver_of,
    in_parallel,
    new_group,
    vim_of,
)
from nfv_placer.deployment.errors import DeploymentError
from nfv_placer.deployment.reconcile import reconcile
from nfv_placer.fragments import Fragment, cut
from nfv_placer.fragments.fragment import InstanceRef, Member
from nfv_placer.ledger import LedgerError
from nfv_placer.ledger.allocations import Allocations
from nfv_placer.ledger.records import ResourceGroup, ServiceRecord
from nfv_placer.ledger.transactions import WriteTransaction
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.plan import Plan
from nfv_placer.model.service import Service
from nfv_placer.vim import Order, Resource, VimError, check_enforcement


class InstanceOrder(NamedTuple):
    """A shared instance as a fragment of its own, and what the tenant's fragment calls it."""

    fragment: Fragment
    alias: str


class SiteOrder(NamedTuple):
    """A service's fragment for one site, and the shared instances that must run before it."""

    fragment: Fragment
    instances: Mapping[str, InstanceOrder]


def site_orders(service: Service, plan: Plan, infrastructure: Infrastructure) -> list[SiteOrder]:
    """The pieces of one service of a plan.

    Any tenant can be the one that starts an instance, since its holder may only be booked.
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


def _instance_fragment(name: str, member: Member, holder: Fragment) -> Fragment:
    servers = tuple(server._replace(name=name, vdu=name) for server in member.servers)
    return Fragment(
        service=name,
        site=holder.site,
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
    """VIMs failed, and the work was undone, except for what `cleanup_failures` tells of."""

    def __init__(self, errors: Sequence[VimError], cleanup_failures: Sequence[str] = ()) -> None:
        super().__init__()
        self.errors, self.cleanup_failures = errors, cleanup_failures


@dataclass(frozen=True)
class Rollout:
    """A service as it is to be, and the pieces of it, each with the part that it goes into."""

    target: ServiceRecord
    orders: Sequence[tuple[SiteOrder, ResourceGroup]]
    # Also ask for shared instances that the ledger believes to be running.
    repair: bool = False


def prepare(
    context: DeploymentContext, target: ServiceRecord, running: Sequence[ResourceGroup] = ()
) -> Rollout:
    """Cut a service up, and let each driver object before anything is booked or created."""
    present = {group.site: group for group in running}

    def examine(order: SiteOrder) -> tuple[SiteOrder, ResourceGroup]:
        site = order.fragment.site
        driver = connect(context, site.name, site.vim)
        for fragment in *(each.fragment for each in order.instances.values()), order.fragment:
            for note in check_enforcement(driver, fragment):
                context.tell(note)
            driver.check(fragment)
        group = present.get(site.name)
        if group is None or vim_of(context, group) != site.vim:
            return order, new_group(target.name, site)
        return order, group._replace(vim=site.vim)

    results = in_parallel(examine, site_orders(target.service, target.plan, context.infrastructure))
    if errors := [each for each in results if isinstance(each, VimError)]:
        raise RolloutError(errors)
    return Rollout(target, [each for each in results if not isinstance(each, VimError)])


def log_intent(
    context: DeploymentContext,
    writer: WriteTransaction,
    change: Rollout,
    before: ServiceRecord | None,
    held: Allocations,
) -> ServiceRecord:
    """Book the room, and write down every label that is about to be used."""
    record = before or replace(change.target, state="gone", allocations={})
    intent = replace(
        record,
        state="booked" if record.state == "reserved" else record.state,
        expires_at=None,
        doing="replanning" if record.state == "active" else "deploying",
        error=None,
        held=held,
        touched=_merge_groups(record.touched, [group for _, group in change.orders]),
    )
    return writer.save(intent, context.infrastructure)


def execute(
    context: DeploymentContext, work: Sequence[tuple[Rollout, ServiceRecord]]
) -> list[ServiceRecord]:
    """Build each change, whose intent is saved, and commit them together. Or else undo them all."""
    try:
        built = _create_all(context, [change for change, _ in work])
        with context.ledger.writing() as writer:
            return [writer.save(_committed(*each, built)) for each in work]
    except RolloutError as failure:
        raise RolloutError(failure.errors, _roll_back(context, work)) from None
    except LedgerError as error:
        # Whether the commit took hold is unknown, so nothing may be deleted on a guess.
        raise LedgerError(f"{error}. The next command will finish or undo this work") from error
    except BaseException:
        _roll_back(context, work)
        raise


def _roll_back(
    context: DeploymentContext, work: Sequence[tuple[Rollout, ServiceRecord]]
) -> list[str]:
    context.tell("undoing the work at every site")
    with context.ledger.reading() as view:
        # Read afresh: Ctrl-C may have come just after the commit.
        records = [view.record(intent.tenant, intent.name) for _, intent in work]
    unsettled = [record for record in records if record and record.doing]
    results = in_parallel(lambda record: reconcile(context, record).failures, unsettled)
    return [failure for each in results if isinstance(each, list) for failure in each]


def _committed(
    change: Rollout, intent: ServiceRecord, built: Mapping[str, ResourceGroup]
) -> ServiceRecord:
    target = change.target
    parts = tuple(built[group.label] for _, group in change.orders)
    done = replace(target, state="active", parts=parts, revision=intent.revision)
    if intent.doing == "deploying":
        return replace(done, expires_at=None, doing=None, touched=(), held=target.allocations)
    touched = _merge_groups(intent.parts, intent.touched)
    return replace(done, doing=intent.doing, touched=touched, held=intent.held)


def _merge_groups(*lists: Sequence[ResourceGroup]) -> tuple[ResourceGroup, ...]:
    return tuple({group.label: group for listed in lists for group in listed}.values())


def _create_all(context: DeploymentContext, changes: Sequence[Rollout]) -> dict[str, ResourceGroup]:
    failed = Event()

    def build(task: tuple[Rollout, SiteOrder, ResourceGroup]) -> ResourceGroup | None:
        change, order, group = task
        if failed.is_set():
            return None
        try:
            instances = {
                shared.alias: _ensure_instance(context, name, shared.fragment, change.repair)
                for name, shared in order.instances.items()
            }
            return _create(context, group, order.fragment, instances)
        except BaseException:
            failed.set()
            raise

    tasks = [(change, *order) for change in changes for order in change.orders]
    results = in_parallel(build, tasks)
    if errors := [each for each in results if isinstance(each, VimError)]:
        raise RolloutError(errors)
    return {each.label: each for each in results if isinstance(each, ResourceGroup)}


def _ensure_instance(
    context: DeploymentContext, name: str, fragment: Fragment, repair: bool
) -> Resource:
    """The server of a shared instance, which the first of its tenants to get here starts."""
    with context.lock("instance", [(name,)]):
        with context.ledger.reading() as view:
            shared = view.shared([name])[name]
        group = shared.group
        if group is None or not group.resources:
            if group is not None:
                # Whoever began it failed, or died.
                driver_of(context, group).delete(group.label)
            group = new_group(name, fragment.site)
            with context.ledger.writing() as writer:
                writer.save_instance(shared._replace(group=group))
        if repair or not group.resources:
            group = _create(context, group._replace(vim=vim_of(context, group)), fragment, {})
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
    def tell(text: str) -> None:
        context.tell(f"{group.site}: {text}")

    tell(f"creating {fragment.service}")
    start = monotonic()
    driver = connect(context, group.site, group.vim)
    resources = tuple(driver.create(Order(group.label, fragment, instances, tell)))
    tell(f"{fragment.service} is running ({monotonic() - start:.1f} s)")
    return group._replace(resources=resources)
