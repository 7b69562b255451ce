"""Writes a fragment as a Heat orchestration template."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from nfv_placer.fragments import notices
from nfv_placer.fragments.fragment import Fragment, ServerSpec, SiteRule
from nfv_placer.fragments.serialisation import as_yaml, non_empty
from nfv_placer.fragments.writers import Catalog, SiteWriter
from nfv_placer.fragments.writers.heat.builder import HeatOptions, TemplateBuilder
from nfv_placer.fragments.writers.heat.neutron import NetworkBuilder, add_port_chains
from nfv_placer.fragments.writers.heat.nova import add_servers

__all__ = ["HeatOptions", "HeatTemplate", "build_template"]

# The version of Rocky, which has everything used here, so that older clouds load the template.
VERSION = "2018-08-31"


class HeatTemplate(NamedTuple):
    """A template, and what its user needs to know about it.

    Attributes:
        document: The template itself. Each resource comes after those that it depends on.
        servers: The planned servers, by resource name.
        attachments: By port resource, the shared instance outside the stack to attach it to.
        missing: A sentence for each required setting that is missing. Each becomes a parameter with
            no default, and the template has no other parameters.
        caveats: A sentence for each thing that the template cannot do.
        unenforced: The rules that it does not fully enforce, each with the reason.
    """

    document: dict[str, Any]
    servers: Mapping[str, ServerSpec]
    attachments: Mapping[str, str]
    missing: list[str]
    caveats: list[str]
    unenforced: list[tuple[SiteRule, str]]


def build_template(fragment: Fragment, options: HeatOptions | None = None) -> HeatTemplate:
    """The template of a fragment. The options default to those in the site's `vim` entry."""
    builder = TemplateBuilder(fragment, options or HeatOptions.of(fragment.site))
    networks = NetworkBuilder(builder)
    servers = add_servers(builder, networks)
    attachments = {
        networks.add_port(vnf.name, vnf.name, port): vnf.uses.name
        for vnf in fragment.vnfs.values()
        if vnf.uses and vnf.uses.name not in fragment.instances
        for port in vnf.tenant_ports
    }
    if builder.options.port_chains:
        add_port_chains(builder, networks)
    for gateway in fragment.gateways:
        peers = ", ".join(peer.place for peer in gateway.peers)
        builder.output(gateway.name, f"The ports towards {peers}", networks.gateway_ports(gateway))
    for port, instance in attachments.items():
        builder.output(port, f"Attach this port to the shared instance {instance}", [port])
    document = non_empty(
        heat_template_version=VERSION,
        description=fragment.description,
        parameters=builder.parameters,
        resources=builder.resources,
        outputs=builder.outputs,
    )
    missing = notices.missing_names(fragment, networks.existing, builder.options.image)
    caveats = list(dict.fromkeys(builder.caveats))
    return HeatTemplate(document, servers, attachments, missing, caveats, builder.unenforced)


def _render(fragment: Fragment, catalog: Catalog) -> bytes:
    template = build_template(fragment)
    missing = [f"{sentence} (until then, Heat asks for it)" for sentence in template.missing]
    notices.warn(
        fragment.name, [*missing, *template.caveats, *notices.external_instances(fragment)]
    )
    return as_yaml(template.document)


WRITER = SiteWriter(".heat.yaml", _render)
