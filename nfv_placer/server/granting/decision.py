"""Decides a grant and books it, in one transaction. Whoever loses a race decides again."""

from dataclasses import dataclass, replace
from time import monotonic
from typing import Any, cast
from uuid import NAMESPACE_URL, uuid5

from nfv_placer.deployment import Context
from nfv_placer.deployment.booking import turns
from nfv_placer.ledger import ConflictError
from nfv_placer.ledger.claims import shifted, summed
from nfv_placer.ledger.records import Record
from nfv_placer.ledger.writing import Writing
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.service import Service, Vnf
from nfv_placer.model.usage import Usage
from nfv_placer.server.granting import packages, plans
from nfv_placer.server.granting.answer import answer
from nfv_placer.server.granting.bookkeeping import KEPT_SECONDS, Entry, read_entry, write_entry
from nfv_placer.server.granting.changes import Change, change_of, complete, grows
from nfv_placer.server.granting.instances import Instance, Seat, claim_of_units
from nfv_placer.server.granting.placing import Placing
from nfv_placer.server.granting.request import GrantRequest, servers
from nfv_placer.server.granting.rules import groups_of, rules_of
from nfv_placer.server.problems import ProblemError

Json = dict[str, Any]

# The kind of memo.
_GRANT = "grant"


def grant(context: Context, request: GrantRequest, time_limit: float) -> Json:
    """The same request again gets the same grant, and books nothing more."""
    identity = str(uuid5(NAMESPACE_URL, request.model_dump_json()))
    for usage in turns(context):
        with context.ledger.reading() as view:
            if earlier := view.memo(_GRANT, context.tenant, identity):
                return cast(Json, earlier)
            entry = read_entry(context, view, request.vnf_instance_id)
        decision = _Decision(context, request, entry, usage, monotonic() + time_limit)
        try:
            after, change = decision.make()
        except (InputError, ProblemError) as refusal:
            with context.ledger.reading() as view:
                # A twin of this request may be what took the room.
                if read_entry(context, view, request.vnf_instance_id) != entry:
                    continue
            raise ProblemError("grant_refused", str(refusal)) from None
        site = context.infrastructure.sites.get(after.site) if after else None
        granted = answer(identity, request, after, site, change)
        try:
            with context.ledger.writing() as writer:
                decision.book(writer, after, grown=bool(change.new))
                writer.remember(_GRANT, context.tenant, identity, granted, KEPT_SECONDS)
        except ConflictError as conflict:
            context.tell(f"{conflict}; deciding again")
        else:
            return granted
    raise AssertionError("turns never end")


def find_grant(context: Context, identity: str) -> Json:
    with context.ledger.reading() as view:
        if (found := view.memo(_GRANT, context.tenant, identity)) is None:
            raise ProblemError("not_found", "there is no such grant; each is kept for 30 days")
    return cast(Json, found)


@dataclass
class _Decision:
    context: Context
    request: GrantRequest
    entry: Entry
    usage: Usage
    deadline: float
    # The booked service that the instance follows, as it was read.
    followed: Record | None = None

    def make(self) -> tuple[Instance | None, Change]:
        """The instance as it will be, and None if nothing is to be booked for it."""
        request = self.request
        instance = None if request.operation == "INSTANTIATE" else self.entry.instance
        if request.operation == "TERMINATE":
            return None, Change({})
        if instance is None and not grows(request):
            return None, Change(
                {}, notes=["the instance was not granted here, so it is not booked"]
            )
        instance = instance or self._begin()
        vnfd_id = request.dst_vnfd_id or instance.vnfd_id
        flavour_id = request.flavour_id or instance.flavour_id
        same_sizes = (vnfd_id, flavour_id) == (instance.vnfd_id, instance.flavour_id)
        change = change_of(request, instance.units, same_sizes)
        instance = instance.changed(vnfd_id=vnfd_id, flavour_id=flavour_id)
        if change.new or grows(request):
            instance = self._grow(instance, change, same_sizes)
        return instance.changed(units=tuple(change.units.values())), change

    def book(self, writer: Writing, after: Instance | None, grown: bool) -> None:
        context, identity, followed = self.context, self.request.vnf_instance_id, self.followed
        if read_entry(context, writer, identity) != self.entry:
            raise ConflictError("another grant has changed the instance")
        if followed and after and after.seat:
            holder = writer.memo(plans.SEAT, context.tenant, plans.seat_key(after.seat))
            record = writer.record(context.tenant, followed.name)
            if holder not in (None, identity) or record is None or record != followed:
                raise ConflictError(f"'{followed.name}' has changed")
            if record.state == "reserved":
                writer.save(replace(record, state="booked", expires_at=None))
        occurrence = self.request.vnf_lcm_op_occ_id
        write_entry(
            context, writer, identity, self.entry, after, occurrence=occurrence, grown=grown
        )

    def _begin(self) -> Instance:
        request, context = self.request, self.context
        instance = Instance(
            id=request.vnf_instance_id, vnfd_id=request.vnfd_id, flavour_id=request.flavour_id
        )
        if request.operation != "INSTANTIATE":
            return instance.changed(site=self._site_of_a_stranger(), adopted=True)
        with context.ledger.reading() as view:
            package = packages.find(context, view, request.vnfd_id)
            seat = plans.free_seat(context, view, request, package)
        return instance.changed(seat=seat, site=request.additional_params.wishes.site or "")

    def _site_of_a_stranger(self) -> str:
        request = self.request
        handles = [each.resource for each in (*request.remove_resources, *request.update_resources)]
        handles += [each for rule in request.placement_constraints for each in rule.resource]
        told = {each.vim_connection_id for each in handles} - {None}
        for name, site in self.context.infrastructure.sites.items():
            if name in told or site.vim.settings.get("vim_id") in told:
                return name
        if (wished := request.additional_params.wishes.site) is None:
            raise InputError(
                f"the instance {request.vnf_instance_id} was not granted here, so its site is "
                "unknown; name it in additionalParams.nfv_place.site"
            )
        return wished

    def _grow(self, instance: Instance, change: Change, same_sizes: bool) -> Instance:
        context, vnfd = self.context, self._vnfd(instance)
        (vnf,) = vnfd.vnfs.values()
        complete(change, self.request, vnf, same_sizes)
        instance = instance.changed(name=vnf.name, function=vnf.function, runtime=vnf.runtime)
        if instance.seat:
            instance = self._follow(instance, instance.seat, change, vnf if same_sizes else None)
        if not change.new:
            if not instance.site:
                raise InputError("the request and the VNFD's level hold no server to place")
            return instance
        # The bookings as they will be, but for the units that are still to be placed.
        own = claim_of_units(instance.site, (u for u in change.units.values() if not u.planned))
        held = self.entry.record.held if self.entry.record else {}
        usage = shifted(self.usage, summed(own, less=[held]))
        rules = rules_of(self.request, instance, vnfd, change)
        sites = self._candidates(instance)
        site = Placing(context.infrastructure, usage, sites, vnf, change, self.deadline).settle(
            rules
        )
        if instance.adopted:
            change.notes.append("servers from before its first grant here are not booked")
        return instance.changed(site=site, groups=groups_of(rules, instance, change))

    def _vnfd(self, instance: Instance) -> Service:
        with self.context.ledger.reading() as view:
            package = packages.find(self.context, view, instance.vnfd_id)
        level = self.request.instantiation_level_id
        vnfd = packages.read_vnfd(self.context, package, instance.flavour_id, level)
        known = [vdu.name for vnf in vnfd.vnfs.values() for vdu in vnf.vdus]
        for each in servers(self.request.add_resources):
            if each.vdu not in known:
                raise InputError(f"the VNFD has no VDU '{each.vdu}'{did_you_mean(each.vdu, known)}")
        return vnfd

    def _follow(self, instance: Instance, seat: Seat, change: Change, vnfd: Vnf | None) -> Instance:
        """There is no `vnfd` once the instance has left the one that was planned."""
        with self.context.ledger.reading() as view:
            self.followed = view.record(self.context.tenant, seat.service)
        site, planned = plans.planned_servers(self.followed, seat)
        if site is None or instance.site not in ("", site):
            # The plan has gone or moved, so the instance books its own room from now on.
            self.followed = None
            change.units = {name: u._replace(planned=None) for name, u in change.units.items()}
            return instance.changed(seat=None)
        if vnfd is not None:
            change.stand_on(planned, vnfd)
        return instance.changed(site=site)

    def _candidates(self, instance: Instance) -> list[Site]:
        """Once any site names its VIM in the VNF manager, the others are taken to have none."""
        sites = self.context.infrastructure.sites
        if not instance.site:
            return [site for site in sites.values() if "vim_id" in site.vim.settings] or [
                *sites.values()
            ]
        if instance.site not in sites:
            raise InputError(
                f"no site is called '{instance.site}'{did_you_mean(instance.site, sites)}"
            )
        return [sites[instance.site]]
