"""Writes a fragment as a Heat orchestration template."""

from nfv_placer.fragments import notices
from nfv_placer.fragments.fragment import Fragment
from nfv_placer.fragments.serialisation import as_yaml
from nfv_placer.fragments.writers import Catalog, SiteWriter
from nfv_placer.fragments.writers.heat.chains import add_port_chains
from nfv_placer.fragments.writers.heat.nova import add_servers
from nfv_placer.fragments.writers.heat.ports import PortBuilder
from nfv_placer.fragments.writers.heat.template import HeatOptions, HeatTemplate

__all__ = ["CARRIES", "HeatOptions", "HeatTemplate", "build_template"]

CARRIES = (
    *("port", "network", "server.volumes", "server.availability_zone", "server.user_data"),
    *("server.config_drive", "server.key_name", "server.ssh_keys", "server.metadata"),
)


def build_template(fragment: Fragment, options: HeatOptions | None = None) -> HeatTemplate:
    """The template of a fragment. The options default to those in the site's `vim` entry."""
    template = HeatTemplate(fragment, options or HeatOptions.of(fragment.site))
    ports = PortBuilder(template)
    add_servers(template, ports)
    template.attachments = {
        ports.add_port(vnf.name, vnf.name, port): vnf.uses.name
        for vnf in fragment.vnfs.values()
        if vnf.uses and vnf.uses.name not in fragment.instances
        for port in vnf.tenant_ports
    }
    ports.put_fixed_addresses_first()
    if template.options.port_chains:
        add_port_chains(template, ports)
    for gateway in fragment.gateways:
        peers = ", ".join(peer.place for peer in gateway.peers)
        template.output(gateway.name, f"The ports towards {peers}", ports.gateway_ports(gateway))
    for port, instance in template.attachments.items():
        template.output(port, f"Attach this port to the shared instance {instance}", [port])
    existing = ports.networks.existing
    template.missing = notices.missing_names(fragment, existing, template.options.image)
    template.caveats = list(dict.fromkeys(template.caveats))
    return template


def _render(fragment: Fragment, catalog: Catalog) -> bytes:
    template = build_template(fragment)
    missing = [f"{sentence} (until then, Heat asks for it)" for sentence in template.missing]
    external = notices.external_instances(fragment)
    notices.warn(fragment.name, [*missing, *template.caveats, *external])
    return as_yaml(template.document)


WRITER = SiteWriter(".heat.yaml", _render, carries=CARRIES)
