"""Adapts a fragment's template to what a cloud offers and what the user's role allows."""

from collections.abc import Sequence
from dataclasses import replace

from nfv_placer.fragments import settings
from nfv_placer.fragments.fragment import Fragment, ServerKey
from nfv_placer.fragments.writers import heat
from nfv_placer.fragments.writers.heat.template import cloud_name
from nfv_placer.model.formatting import format_list
from nfv_placer.vim.driver import Order, VimError
from nfv_placer.vim.openstack.catalogue import RegionCatalogue
from nfv_placer.vim.openstack.cloud import RegionClient
from nfv_placer.vim.openstack.resources import MEMBER, SERVER, LiveResource
from nfv_placer.vim.openstack.zones import with_zones, zone_rules


def adapted_template(
    order: Order,
    cloud: RegionClient,
    catalogue: RegionCatalogue,
    live: Sequence[LiveResource],
    pin_hosts: bool,
) -> heat.HeatTemplate:
    """The template of an order's fragment, given the `live` resources of its label.

    Raises:
        VimError: The cloud lacks the zones, a flavour or a network that the fragment needs.
    """
    fragment, site = _zoned(order, catalogue), order.fragment.site
    options = heat.HeatOptions.of(site)
    images = {
        (member.name, server.name): next(
            filter(catalogue.images_called, (server.image, *server.other_images)), server.image
        )
        for member, server in fragment.servers
        if server.image and server.other_images
    }
    existing = {*settings.networks_of(fragment).values()}
    existing |= {
        options.networks.get(port.name)
        for each in fragment.servers
        for port in fragment.ports_of(*each)
        if port.network is None
    }
    has_sfc = {"sfc", "flow_classifier"} <= cloud.extensions
    options = options._replace(
        pin_hosts=pin_hosts,
        port_chains=settings.get_flag(site, "port_chains", has_sfc),
        images=images,
        provider_networks=cloud.is_admin,
        others_networks=[
            name
            for name in existing
            if name and not cloud.is_admin and catalogue.network(name).project_id != cloud.project
        ],
        hotplug=True,
        all_classifiers=True,
    )
    options = options._replace(flavours=_flavours(fragment, options, catalogue, live))
    if options.flavours:
        order.note(
            f"{site.name} lists no flavours, so its servers get the smallest that fit, which "
            "may exceed what is booked; `nfv-place infra discover` lists them"
        )
    if fragment.servers and not pin_hosts and not cloud.is_admin:
        order.note(
            f"without the admin role at {cloud.name}, servers are not pinned to hosts: "
            "Nova chooses the hosts, subject to zones, server groups and the project's quota"
        )
    return heat.build_template(fragment, options)


def _zoned(order: Order, catalogue: RegionCatalogue) -> Fragment:
    """The fragment with zones in place of its zone rules. Soft ones are dropped if they must be."""
    fragment = order.fragment
    rules = zone_rules(fragment)
    if not rules:
        return fragment
    if zoned := with_zones(fragment, catalogue.zones):
        return zoned
    soft = [rule for rule in rules if rule.affinity.soft]
    binding = replace(fragment, rules=tuple(rule for rule in fragment.rules if rule not in soft))
    zoned = with_zones(binding, catalogue.zones) if soft else None
    names = format_list(rule.affinity.name for rule in (soft if zoned else rules))
    detail = f"{names} cannot be satisfied with the zones {format_list(catalogue.zones)}"
    if zoned is None:
        raise VimError(fragment.site.name, "choose zones", detail, "no_host")
    order.note(detail)
    return zoned


def _flavours(
    fragment: Fragment,
    options: heat.HeatOptions,
    catalogue: RegionCatalogue,
    live: Sequence[LiveResource],
) -> dict[ServerKey, str]:
    """A flavour for each server to which the plan gives none."""
    running = {
        (each.raw.metadata.get(MEMBER), each.raw.metadata.get(SERVER)): each.raw
        for each in live
        if each.kind == "server"
    }
    flavours = {}
    for member, server in fragment.servers:
        if server.flavour is None:
            key = member.name, server.name
            image = options.images.get(key) or server.image or options.image
            image = None if member.boot_volume(server) else image
            now = running.get((cloud_name(member.name), cloud_name(server.name)))
            flavours[key] = catalogue.flavour_for(server, image, now)
    return flavours
