"""Deploys fragments to OpenStack: as a Heat stack if the region has Heat, otherwise directly."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from nfv_placer.fragments.fragment import Fragment
from nfv_placer.fragments.settings import get_flag
from nfv_placer.fragments.writers import heat
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list
from nfv_placer.vim.client import require_known
from nfv_placer.vim.driver import Driver, Order, Resource, VimError, check_enforcement, unsupported
from nfv_placer.vim.openstack import changes, direct, filters
from nfv_placer.vim.openstack.adaptation import adapted_template
from nfv_placer.vim.openstack.catalogue import RegionCatalogue, with_free_ranges
from nfv_placer.vim.openstack.cloud import RegionClient
from nfv_placer.vim.openstack.keys import resource_specs
from nfv_placer.vim.openstack.resources import (
    FORMAT,
    SFC_KINDS,
    LiveResource,
    PortChainIds,
    ResourceSpec,
    as_resource,
    find_resources,
)
from nfv_placer.vim.openstack.stacks import HeatStack
from nfv_placer.vim.openstack.zones import zone_rules


class OpenStackDriver(Driver):
    """Enforces host rules with server groups, and zone rules by choosing the zones itself."""

    enforces = ("affinity.host", "anti_affinity.host", "affinity.zone", "anti_affinity.zone")
    carries = heat.CARRIES

    def __init__(self, site: str, settings: Mapping[str, Any], workspace: Path) -> None:
        super().__init__(site, settings, workspace)
        require_known(site, settings, "openstack")
        self._cloud = RegionClient(site, settings, repeat_reads=True)

    def check(self, fragment: Fragment) -> None:
        check_enforcement(self, fragment)
        # Reading these validates clouds.yaml and the `heat` setting.
        self._cloud.config  # noqa: B018
        get_flag(fragment.site, "heat", True)
        if missing := heat.build_template(fragment).missing:
            raise InputError(f"{fragment.name}: {'; '.join(missing)}")
        if fragment.rules or fragment.host_rules:
            self._check_rules(fragment)

    def _check_rules(self, fragment: Fragment) -> None:
        """Refuse a rule that neither host pins, zones nor server groups can enforce here."""
        by_zone = zone_rules(fragment)
        for rule in filter(fragment.reaches_outside, by_zone):
            if not rule.affinity.soft:
                raise unsupported(
                    fragment, rule.stated, "it cannot choose a shared instance's zone"
                )
        others = tuple(rule for rule in fragment.rules if rule not in by_zone)
        options = heat.HeatOptions.of(fragment.site)._replace(pin_hosts=self._pins_hosts(fragment))
        if fragment.host_rules and not options.pin_hosts:
            raise unsupported(fragment, fragment.host_rules[0], "servers are not pinned to hosts")
        template = heat.build_template(replace(fragment, rules=others), options)
        for rule, reason in template.unenforced:
            unpinned = "" if rule.left_to_vim else "servers are not pinned to hosts, and "
            raise unsupported(fragment, rule.stated, unpinned + reason)

    def _pins_hosts(self, fragment: Fragment) -> bool:
        return get_flag(fragment.site, "pin_hosts", self._cloud.is_admin)

    def create(self, order: Order) -> Sequence[Resource]:
        self.check(order.fragment)
        cloud, label, catalogue = self._cloud, order.label, RegionCatalogue(self._cloud)
        stack = HeatStack(cloud, label)
        stack.wait_until_idle()
        live = find_resources(cloud, label)
        ids = _ids(live)
        specs = self._specs_for(order, catalogue, live)
        if self._uses_heat(order, stack, catalogue, live):
            stack.extend(specs, ids)
            ids = _ids(find_resources(cloud, label))
        # Without Heat this creates everything. After Heat, it finds nothing left to create.
        direct.create_resources(cloud, {k: spec for k, spec in specs.items() if spec.in_stack}, ids)
        filters.set_filters(cloud, specs, ids, live)
        direct.await_servers(cloud, specs, ids)
        direct.attach_ports(cloud, specs, ids)
        hops = {key: spec for key, spec in specs.items() if spec.kind != "sfc_port_chain"}
        direct.create_resources(cloud, {k: s for k, s in hops.items() if not s.in_stack}, ids)
        direct.set_chains(cloud, label, direct.chains_in(specs, ids), live, order.note)

        live = find_resources(cloud, label)
        made = {each.key: each for each in live if each.key in specs}
        for key, spec in specs.items():
            if spec.server:
                self._verify_location(spec, made.get(key))
        return [*stack.resources, *(as_resource(each, live) for each in made.values())]

    def delete(self, label: str, keep: Collection[Resource] = ()) -> None:
        cloud, stack = self._cloud, HeatStack(self._cloud, label)
        live, kept = find_resources(cloud, label), {each.id for each in keep}
        present = {each.id for each in live}
        chains = {r.name: PortChainIds.parse(r.id) for r in keep if r.kind == "port_chain"}
        intact = {name: each for name, each in chains.items() if present >= {*chain(*each)}}
        direct.set_chains(cloud, label, intact, live)

        kept |= {each.id for each in live if each.kind == "sfc_port_chain"}
        obsolete = [each for each in live if each.id not in kept]
        direct.delete_resources(cloud, [each for each in obsolete if each.kind in SFC_KINDS])
        direct.detach_ports(cloud, obsolete)
        filters.leave_groups(cloud, live, obsolete)
        routers = [each.id for each in live if each.kind == "router"]
        if stack.resources and stack.obstacle(live, RegionCatalogue(cloud)):
            # Heat cannot remove these from the stack, and does not mind that they are gone.
            direct.delete_resources(cloud, obsolete, routers)
        elif stack.resources and stack.resources[0].id in kept:
            stack.prune({each.key for each in live if each.id in kept})
        if stack.resources:
            if stack.resources[0].id not in kept:
                stack.delete()
            live = find_resources(cloud, label)
        routers = [each.id for each in live if each.kind == "router"]
        rest = [each for each in live if each.id not in kept and each.kind not in SFC_KINDS]
        direct.delete_resources(cloud, rest, routers)

    def inspect(self, label: str) -> Sequence[Resource]:
        stack, live = HeatStack(self._cloud, label), find_resources(self._cloud, label)
        return [*stack.resources, *(as_resource(each, live) for each in live)]

    def _uses_heat(
        self, order: Order, stack: HeatStack, catalogue: RegionCatalogue, live: list[LiveResource]
    ) -> bool:
        """An existing deployment keeps the method that created it, unless Heat would refuse."""
        cloud = self._cloud
        if not stack.resources:
            return (
                not live
                and cloud.has_heat
                and get_flag(order.fragment.site, "heat", cloud.can_delegate)
            )
        if obstacle := stack.obstacle(live, catalogue):
            order.note(f"the stack {order.label} is changed without Heat, because {obstacle}")
        return not obstacle

    def _specs_for(
        self, order: Order, catalogue: RegionCatalogue, live: list[LiveResource]
    ) -> dict[str, ResourceSpec]:
        """The fragment's resources by key. Those that are not live yet are ready to be created."""
        template = adapted_template(
            order, self._cloud, catalogue, live, self._pins_hosts(order.fragment)
        )
        instances = {name: server.id for name, server in order.instances.items()}
        old = [e.key for e in live if e.kind == "server" and FORMAT not in e.raw.metadata]
        specs, ids = resource_specs(template, order.label, instances, old), _ids(live)
        if any(spec.kind == "volume" for spec in specs.values()) and not self._cloud.has_service(
            "block-storage"
        ):
            raise VimError(self.site, "create volumes", "the region has no block storage (Cinder)")
        new = {key: catalogue.with_ids(spec) for key, spec in specs.items() if key not in ids}
        if held := list(changes.conflicts(new, live)):
            raise InputError(
                f"{order.fragment.name}: a replacement is started while the old server runs, and "
                f"both cannot have {format_list(held)}; remove the service and deploy it again"
            )
        for sentence in (*template.caveats, *changes.side_effects(specs, live)):
            order.note(sentence)
        kept = {key: catalogue.with_group_ids(spec) for key, spec in specs.items() if key in ids}
        taken = [each.raw.cidr for each in live if each.kind == "subnet"]
        return specs | kept | with_free_ranges(new, taken, template.stated_ranges)

    def _verify_location(self, spec: ResourceSpec, live: LiveResource | None) -> None:
        """Check the host and zone. Nova ignores a pinned server's zone, and servers can migrate."""
        call = f"check {spec.name}"
        if live is None:
            raise VimError(self.site, call, "it was deleted by someone else")
        zone, _, host = spec.properties.get("availability_zone", "").partition(":")
        for scope, planned, actual in (
            ("on host", host, live.raw.compute_host),
            ("in zone", zone, live.raw.availability_zone),
        ):
            if planned and actual and planned != actual:
                detail = f"it is {scope} {actual}, not {planned}"
                raise VimError(self.site, call, detail, "misplaced", host or None)


def _ids(live: Sequence[LiveResource]) -> dict[str, str]:
    return {each.key: each.id for each in live}
