"""Runs fragments on OpenStack: as a Heat stack where there is Heat, and otherwise directly."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from nfv_placer.fragments.fragment import Fragment
from nfv_placer.fragments.settings import switch
from nfv_placer.fragments.writers import heat
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list
from nfv_placer.vim.driver import Driver, Order, Resource, VimError, check_enforcement, unsupported
from nfv_placer.vim.openstack import direct, zones
from nfv_placer.vim.openstack.catalogue import Catalogue, with_free_ranges
from nfv_placer.vim.openstack.chains import chains_in, set_chains
from nfv_placer.vim.openstack.cloud import Cloud
from nfv_placer.vim.openstack.parts import Part, parts_of
from nfv_placer.vim.openstack.stacks import LabelStack
from nfv_placer.vim.openstack.survey import Found, Wiring, as_resource, survey
from nfv_placer.vim.settings import require_known


class OpenStackDriver(Driver):
    """Enforces host rules with server groups, and zone rules by choosing the zones itself."""

    enforces = ("affinity.host", "anti_affinity.host", "affinity.zone", "anti_affinity.zone")

    def __init__(self, site: str, settings: Mapping[str, Any], workspace: Path) -> None:
        super().__init__(site, settings, workspace)
        require_known(site, settings, ("cloud", "region", "heat"))
        self._cloud = Cloud(site, settings)

    def check(self, fragment: Fragment) -> None:
        check_enforcement(self, fragment)
        self._cloud.config  # noqa: B018
        switch(fragment.site, "heat", True)
        if missing := heat.stack(fragment).missing:
            raise InputError(f"{fragment.name}: {'; '.join(missing)}")
        if fragment.rules:
            self._check_rules(fragment)

    def _check_rules(self, fragment: Fragment) -> None:
        """Refuse a rule that neither host pins, zones nor server groups can enforce here."""
        zone_rules = zones.open_rules(fragment)
        for rule in filter(fragment.reaches_outside, zone_rules):
            raise unsupported(fragment, rule.stated, "it cannot choose a shared instance's zone")
        others = tuple(rule for rule in fragment.rules if rule not in zone_rules)
        options = heat.Options.of(fragment.site)._replace(pin_hosts=self._pins_hosts(fragment))
        for rule, reason in heat.stack(replace(fragment, rules=others), options).unenforced:
            unpinned = "" if rule.left_to_vim else "servers are not pinned to hosts, and "
            raise unsupported(fragment, rule.stated, unpinned + reason)

    def _pins_hosts(self, fragment: Fragment) -> bool:
        return switch(fragment.site, "pin_hosts", self._cloud.is_admin)

    def create(self, order: Order) -> Sequence[Resource]:
        self.check(order.fragment)
        cloud, label, catalogue = self._cloud, order.label, Catalogue(self._cloud)
        parts = self._design(order, catalogue)
        stack = LabelStack(cloud, label)
        stack.settle()
        found = survey(cloud, label)
        ids = _ids(found)
        new = {key: catalogue.with_ids(part) for key, part in parts.items() if key not in ids}
        taken = [each.thing.cidr for each in found if each.kind == "subnet"]
        parts |= with_free_ranges(new, taken, _stated_ranges(order.fragment))

        # What runs already is carried on in the way in which it was begun.
        wants_heat = cloud.has_heat and switch(order.fragment.site, "heat", True)
        if stack.resources or (wants_heat and not found):
            stack.grow(parts, ids)
            ids = _ids(survey(cloud, label))
        # Everything without Heat; after it, nothing is left to build.
        direct.build(cloud, {key: part for key, part in parts.items() if part.in_stack}, ids)
        direct.await_servers(cloud, parts, ids)
        direct.attach_ports(cloud, parts, ids)
        hops = {key: part for key, part in parts.items() if part.kind != "sfc_port_chain"}
        direct.build(cloud, {key: part for key, part in hops.items() if not part.in_stack}, ids)
        set_chains(cloud, label, chains_in(parts, ids), found, order.note)

        found = survey(cloud, label)
        made = {each.key: each for each in found if each.key in parts}
        for key, part in parts.items():
            if part.planned:
                self._confirm(part, made.get(key))
        return [*stack.resources, *(as_resource(each, found) for each in made.values())]

    def delete(self, label: str, keep: Collection[Resource] = ()) -> None:
        cloud, stack = self._cloud, LabelStack(self._cloud, label)
        found, kept = survey(cloud, label), {each.id for each in keep}
        present = {each.id for each in found}
        chains = {each.name: Wiring.parse(each.id) for each in keep if each.kind == "port_chain"}
        intact = {name: each for name, each in chains.items() if present >= {*chain(*each)}}
        set_chains(cloud, label, intact, found)

        kept |= {each.id for each in found if each.kind == "sfc_port_chain"}
        going = [each for each in found if each.id not in kept]
        direct.demolish(cloud, [each for each in going if each.kind.startswith("sfc_")])
        direct.detach_ports(cloud, going)
        if stack.resources:
            if stack.resources[0].id in kept:
                stack.shrink({each.key for each in found if each.id in kept})
            else:
                stack.delete()
            found = survey(cloud, label)
        routers = [each.id for each in found if each.kind == "router"]
        rest = [each for each in found if each.id not in kept and not each.kind.startswith("sfc_")]
        direct.demolish(cloud, rest, routers)

    def inspect(self, label: str) -> Sequence[Resource]:
        stack, found = LabelStack(self._cloud, label), survey(self._cloud, label)
        return [*stack.resources, *(as_resource(each, found) for each in found)]

    def _design(self, order: Order, catalogue: Catalogue) -> dict[str, Part]:
        """The parts of a fragment, as this cloud and this user's role allow."""
        cloud, fragment, site = self._cloud, order.fragment, order.fragment.site
        if rules := zones.open_rules(fragment):
            zoned = zones.with_zones(fragment, catalogue.zones)
            if zoned is None:
                names = format_list(rule.affinity.name for rule in rules)
                detail = f"{names} cannot be kept with only {format_list(catalogue.zones)}"
                raise VimError(self.site, "choose zones", detail, "no_host")
            fragment = zoned
        servers = [
            (each.name, server) for each in fragment.members.values() for server in each.servers
        ]
        options = heat.Options.of(site)._replace(
            pin_hosts=self._pins_hosts(fragment),
            port_chains=switch(site, "port_chains", {"sfc", "flow_classifier"} <= cloud.extensions),
            flavours={
                (member, server.name): catalogue.smallest_flavour(server).name
                for member, server in servers
                if server.flavour is None
            },
        )
        if options.flavours:
            order.note(
                f"{self.site} lists no flavours, so its servers get the smallest that fit, which "
                "may exceed what is booked; `nfv-place infra discover` lists them"
            )
        if servers and not options.pin_hosts and not cloud.is_admin:
            order.note(
                f"without the admin role at {cloud.name}, servers are not pinned to hosts: "
                "Nova chooses, within their zones, server groups and the project's quota"
            )
        stack = heat.stack(fragment, options)
        for caveat in stack.caveats:
            order.note(caveat)
        instances = {name: server.id for name, server in order.instances.items()}
        return parts_of(stack, order.label, instances, _stated_ranges(fragment))

    def _confirm(self, part: Part, found: Found | None) -> None:
        """A pin makes Nova ignore the zone, and an operator may have moved the server since."""
        assert part.planned
        call = f"check server {part.planned.name}"
        if found is None:
            raise VimError(self.site, call, "someone else deleted it meanwhile")
        zone, _, host = part.properties.get("availability_zone", "").partition(":")
        for scope, planned, actual in (
            ("on host", host, found.thing.compute_host),
            ("in zone", zone, found.thing.availability_zone),
        ):
            if planned and actual and planned != actual:
                detail = f"it is {scope} {actual}, not {planned}"
                raise VimError(self.site, call, detail, "misplaced", host or None)


def _ids(found: Sequence[Found]) -> dict[str, str]:
    return {each.key: each.id for each in found}


def _stated_ranges(fragment: Fragment) -> set[str | None]:
    return {network.cidr for network in fragment.networks.values()}
