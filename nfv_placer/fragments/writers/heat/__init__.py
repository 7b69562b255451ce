"""Writes a fragment as a Heat orchestration template."""

from nfv_placer.fragments import notices
from nfv_placer.fragments.fragment import Fragment
from nfv_placer.fragments.serialisation import as_yaml
from nfv_placer.fragments.writers import Catalog, SiteWriter
from nfv_placer.fragments.writers.heat.neutron import NetworkBuilder, add_port_chains
from nfv_placer.fragments.writers.heat.nova import add_servers
from nfv_placer.fragments.writers.heat.template import HeatOptions, HeatTemplate

__all__ = ["CARRIES", "HeatOptions", "HeatTemplate", "build_template"]

CARRIES = (
    "server.user_data",
    "server.availability_zone",
    "port.floating_ip",
    "network.cidr",
    "network.existing",
)


def build_template(fragment: Fragment, options: HeatOptions | None = None) -> HeatTemplate:
    """The template of a fragment. The options default to those in the site's `vim` entry."""
    template = HeatTemplate(fragment, options or HeatOptions.of(fragment.site))
    networks = NetworkBuilder(template)
    add_servers(template, networks)
    template.attachments = {
        networks.add_port(vnf.name, vnf.name, port): vnf.uses.name
        for vnf in fragment.vnfs.values()
        if vnf.uses and vnf.uses.name not in fragment.instances
        for port in vnf.tenant_ports
    }
    if template.options.port_chains:
        add_port_chains(template, networks)
    for gateway in fragment.gateways:
        peers = ", ".join(peer.place for peer in gateway.peers)
        template.output(gateway.name, f"The ports towards {peers}", networks.gateway_ports(gateway))
    for port, instance in template.attachments.items():
        template.output(port, f"Attach this port to the shared instance {instance}", [port])
    template.missing = notices.missing_names(fragment, networks.existing, template.options.image)
    template.caveats = list(dict.fromkeys(template.caveats))
    return template


def _render(fragment: Fragment, catalog: Catalog) -> bytes:
    template = build_template(fragment)
    missing = [f"{sentence} (until then, Heat asks for it)" for sentence in template.missing]
    external = notices.external_instances(fragment)
    notices.warn(fragment.name, [*missing, *template.caveats, *external])
    return as_yaml(template.document)


WRITER = SiteWriter(".heat.yaml", _render, carries=CARRIES)
