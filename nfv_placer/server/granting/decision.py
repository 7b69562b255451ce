"""Decides a grant and books it, with optimistic concurrency: on a conflict it decides again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any
from uuid import NAMESPACE_URL, uuid5

from nfv_placer.deployment import DeploymentContext
from nfv_placer.deployment.booking import usage_per_attempt
from nfv_placer.ledger import ConflictError
from nfv_placer.ledger.allocations import sum_allocations, with_change
from nfv_placer.ledger.transactions import WriteTransaction
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.formatting import format_list, format_number
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.resources import NOTHING, Resources, combine, resource_names, within
from nfv_placer.model.service import Service, Vnf
from nfv_placer.model.usage import Usage
from nfv_placer.server.granting import packages, zones
from nfv_placer.server.granting.booked_plans import FollowedPlan, find_planned_vnf, read_followed
from nfv_placer.server.granting.changes import VnfcChange, apply_request, may_grow
from nfv_placer.server.granting.instances import (
    RETENTION_SECONDS,
    InstanceEntry,
    VduGroup,
    VnfInstance,
    follower,
    read_entry,
    write_entry,
)
from nfv_placer.server.granting.placement import GrantPlacer, claim_of_servers
from nfv_placer.server.granting.request import GrantRequest
from nfv_placer.server.granting.response import grant_to_dict
from nfv_placer.server.granting.rules import PlanRules, instance_rules, plan_rules, unconveyed_rules
from nfv_placer.server.responses import ProblemError

_GRANT_MEMO = "grant"


def grant(context: DeploymentContext, request: GrantRequest, time_limit: float) -> Any:
    """Decide and book a grant, and return it as JSON values. Idempotent.

    Raises:
        ProblemError: `grant_refused`, with the reason.
    """
    grant_id = str(uuid5(NAMESPACE_URL, request.model_dump_json()))
    for usage in usage_per_attempt(context):
        with context.ledger.reading() as view:
            if earlier := view.memo(_GRANT_MEMO, context.tenant, grant_id):
                return earlier
            entry = read_entry(context, view, request.vnf_instance_id)
        decision = _GrantDecision(context, request, entry, usage, monotonic() + time_limit)
        try:
            after, change = decision.make()
        except (InputError, ProblemError) as refusal:
            with context.ledger.reading() as view:
                # A concurrent copy of this request may have taken the capacity.
                if read_entry(context, view, request.vnf_instance_id) != entry:
                    continue
            raise ProblemError("grant_refused", str(refusal)) from None
        site = context.infrastructure.sites.get(after.site) if after else None
        granted = grant_to_dict(grant_id, request, after, site, change)
        try:
            with context.ledger.writing() as writer:
                decision.book(writer, after, grown=bool(change.new))
                writer.save_memo(_GRANT_MEMO, context.tenant, grant_id, granted, RETENTION_SECONDS)
        except ConflictError as conflict:
            context.report(f"{conflict}; deciding again")
        else:
            return granted
    raise AssertionError("the attempts are unlimited")


def find_grant(context: DeploymentContext, grant_id: str) -> Any:
    """An earlier grant, as JSON values."""
    if (found := context.ledger.memo(_GRANT_MEMO, context.tenant, grant_id)) is None:
        raise ProblemError("not_found", "there is no such grant; each is kept for 30 days")
    return found


@dataclass
class _GrantDecision:
    """One attempt at a grant. `book` checks that `entry` and `followed` are still as read."""

    context: DeploymentContext
    request: GrantRequest
    entry: InstanceEntry
    usage: Usage
    deadline: float
    followed: FollowedPlan | None = None

    def make(self) -> tuple[VnfInstance | None, VnfcChange]:
        """The instance after the operation (None if nothing is booked for it), and its servers."""
        request = self.request
        instance = None if request.operation == "INSTANTIATE" else self.entry.instance
        if request.operation == "TERMINATE":
            return None, VnfcChange()
        if instance is None and not may_grow(request):
            return None, VnfcChange(
                notes=["the instance was not granted here, so it is not booked"]
            )
        instance = instance or self._new_instance()
        vnfd_id = request.dst_vnfd_id or instance.vnfd_id
        flavour_id = request.flavour_id or instance.flavour_id
        same_sizes = (vnfd_id, flavour_id) == (instance.vnfd_id, instance.flavour_id)
        change = apply_request(request, instance.vnfcs, same_sizes)
        instance = replace(instance, vnfd_id=vnfd_id, flavour_id=flavour_id)
        if change.new or may_grow(request):
            instance = self._grow(instance, change, same_sizes)
        return replace(instance, vnfcs=tuple(change.vnfcs.values())), change

    def book(self, writer: WriteTransaction, after: VnfInstance | None, grown: bool) -> None:
        """Store the decision, and commit the followed service if it is only reserved."""
        context, instance_id, followed = self.context, self.request.vnf_instance_id, self.followed
        if read_entry(context, writer, instance_id) != self.entry:
            raise ConflictError("another grant has changed the instance")
        if followed and after and after.follows:
            is_taken = follower(context, writer, after.follows) not in (None, instance_id)
            if is_taken or read_followed(context, writer, after.follows) != followed:
                raise ConflictError(f"'{followed.record.name}' has changed")
            if followed.record.state == "reserved":
                writer.save(replace(followed.record, state="booked", expires_at=None))
        occurrence = self.request.vnf_lcm_op_occ_id
        write_entry(
            context, writer, instance_id, self.entry, after, occurrence=occurrence, grown=grown
        )

    def _new_instance(self) -> VnfInstance:
        request, context = self.request, self.context
        instance = VnfInstance(request.vnf_instance_id, request.vnfd_id, request.flavour_id)
        if request.operation != "INSTANTIATE":
            return replace(instance, site=self._site_of_adopted(), adopted=True)
        with context.ledger.reading() as view:
            package = packages.find(context, view, request.vnfd_id)
            planned = find_planned_vnf(context, view, request, package)
        return replace(instance, follows=planned, site=request.additional_params.hints.site or "")

    def _site_of_adopted(self) -> str:
        request = self.request
        handles = [each.resource for each in (*request.remove_resources, *request.update_resources)]
        handles += [each for rule in request.placement_constraints for each in rule.resource]
        vim_ids = {each.vim_connection_id for each in handles} - {None}
        for name, site in self.context.infrastructure.sites.items():
            if name in vim_ids or site.vim.settings.get("vim_id") in vim_ids:
                return name
        if (hinted := request.additional_params.hints.site) is None:
            raise InputError(
                f"the instance {request.vnf_instance_id} was not granted here, so its site is "
                "unknown; name it in additionalParams.nfv_place.site"
            )
        return hinted

    def _grow(self, instance: VnfInstance, change: VnfcChange, same_sizes: bool) -> VnfInstance:
        vnfd = self._read_vnfd(instance)
        (vnf,) = vnfd.vnfs.values()
        change.complete(self.request, vnf, same_sizes)
        instance = replace(instance, name=vnf.name, function=vnf.function, runtime=vnf.runtime)
        instance = self._follow(instance, change)
        change.notes += [f"ignored: {entry}" for entry in vnfd.ignored]
        sites = self._candidate_sites(instance)
        is_zoned = any(site.describes("zone") for site in sites)
        one_zone = is_zoned and not zones.has_zone_per_server(self.request, vnf)
        # After a change of package or flavour, the planned sizes no longer apply.
        if self.followed and same_sizes:
            zone_of = zones.zones_of_hosts(sites[0] if one_zone else None)
            change.use_planned(self.followed.servers, vnf, zone_of)
        if not change.new:
            if not instance.site:
                raise InputError("neither the request nor the VNFD's level has a server to place")
            return instance
        rules = instance_rules(self.request, instance, vnfd, change)
        unplanned = [each for each in change.vnfcs.values() if not each.planned]
        exceeded, extra_rules = self.followed if unplanned else None, PlanRules()
        if exceeded:
            extra_rules = plan_rules(exceeded, change)
            vnf = _with_planned_resources(vnf, exceeded.record.service.vnfs[exceeded.vnf])
        with_zones = zones.require_one_zone if one_zone else zones.prefer_one_zone
        enforced = with_zones([*extra_rules.affinities, *rules], change)
        # The usage after the operation, without the servers that are still to be placed.
        held = self.entry.record.held if self.entry.record else {}
        usage = with_change(
            self.usage, sum_allocations(claim_of_servers(instance.site, unplanned), less=[held])
        )
        site = GrantPlacer(
            self.context.infrastructure,
            usage,
            sites,
            replace(vnfd, vnfs={vnf.name: vnf}),
            change,
            extra_rules,
            self.deadline,
        ).solve(enforced)
        groups = (
            VduGroup(scope, apart, tuple(sorted({change.vnfcs[name].vdu for name in servers})))
            for _, scope, apart, servers, _ in rules
        )
        instance = replace(
            instance,
            site=site,
            vnfcs=tuple(change.vnfcs.values()),
            groups=tuple(dict.fromkeys((*instance.groups, *groups))),
        )
        if exceeded:
            self._check_budget(exceeded, instance)
        change.notes += self._caveats(instance, change)
        return instance

    def _caveats(self, instance: VnfInstance, change: VnfcChange) -> Iterator[str]:
        """What the grant has booked, but cannot make the VNF manager do."""
        yield from zones.spread_notes(change, self.context.infrastructure.sites[instance.site])
        if self.followed:
            yield from unconveyed_rules(self.followed)
        if instance.adopted:
            yield "servers from before the instance's first grant are not booked"
        if names := resource_names(change.vnfcs[name].size or NOTHING for name in change.new):
            yield (
                f"booked {format_list(names)}; a grant names only flavours, so the flavour or the "
                "VNF package must request such resources from the VIM"
            )

    def _read_vnfd(self, instance: VnfInstance) -> Service:
        with self.context.ledger.reading() as view:
            package = packages.find(self.context, view, instance.vnfd_id)
        level = self.request.instantiation_level_id
        vnfd = packages.read_vnfd(self.context, package, instance.flavour_id, level)
        known = [vdu.name for vnf in vnfd.vnfs.values() for vdu in vnf.vdus]
        for each in self.request.added:
            if each.vdu not in known:
                raise InputError(f"the VNFD has no VDU '{each.vdu}'{did_you_mean(each.vdu, known)}")
        return vnfd

    def _follow(self, instance: VnfInstance, change: VnfcChange) -> VnfInstance:
        """Read the followed plan into `followed`, and take its site."""
        if instance.follows is None:
            return instance
        with self.context.ledger.reading() as view:
            followed = read_followed(self.context, view, instance.follows)
        if followed and instance.site in ("", followed.site):
            self.followed = followed
            return replace(instance, site=followed.site)
        # The plan was removed or has moved, so the instance now books all its servers itself.
        change.vnfcs = {name: each._replace(planned=None) for name, each in change.vnfcs.items()}
        return replace(instance, follows=None)

    def _check_budget(self, followed: FollowedPlan, instance: VnfInstance) -> None:
        """The budget covers the plan and the unplanned servers of all instances that follow it."""
        record, sites = followed.record, self.context.infrastructure.sites
        cost = record.placement.cost.total + sum(
            sites[each.site].price.of(vnfc.size or NOTHING)
            for each in (instance, *followed.siblings)
            if each.site in sites
            for vnfc in each.unplanned
        )
        if (budget := record.service.subscriber.budget) is not None and not within(cost, budget):
            raise InputError(
                f"the budget of {record.name} is {format_number(budget)}, and with these servers "
                f"it would cost {format_number(cost)}"
            )

    def _candidate_sites(self, instance: VnfInstance) -> list[Site]:
        """Once any site has a `vim_id`, the VNF manager is assumed to know only such sites."""
        name, sites = instance.site, self.context.infrastructure.sites
        if not name:
            registered = [site for site in sites.values() if "vim_id" in site.vim.settings]
            return registered or [*sites.values()]
        if name not in sites:
            raise InputError(f"no site is called '{name}'{did_you_mean(name, sites)}")
        return [sites[name]]


def _with_planned_resources(vnfd: Vnf, planned: Vnf) -> Vnf:
    """Add the named resources that the booked service gives each VDU, as with a Profile."""
    needs = {vdu.name: Resources(named=vdu.resources) for vdu in planned.vdus}
    vdus = []
    for vdu in vnfd.vdus:
        stated = [needs[vdu.name]] if vdu.name in needs else needs.values()
        largest = combine([Resources(named=vdu.resources), *stated], max)
        vdus.append(replace(vdu, resources=dict(largest.named)))
    return replace(vnfd, vdus=tuple(vdus))
