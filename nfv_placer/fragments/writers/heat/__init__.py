"""A fragment as a Heat template."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from nfv_placer.fragments import notices, settings
from nfv_placer.fragments.fragment import Fragment, Rule, Server
from nfv_placer.fragments.text import as_yaml, stated
from nfv_placer.fragments.writers import SiteWriter
from nfv_placer.fragments.writers.heat.chains import add_port_chains
from nfv_placer.fragments.writers.heat.draft import Draft, Options
from nfv_placer.fragments.writers.heat.networks import Networks
from nfv_placer.fragments.writers.heat.servers import add_servers

__all__ = ["WRITER", "Options", "Stack", "stack"]

# Rocky's, which has all that is used here, so that older clouds load the template too.
VERSION = "2018-08-31"


class Stack(NamedTuple):
    """A template, whose resources come in an order in which they can be created."""

    template: dict[str, Any]
    # The member and server of each server resource.
    servers: Mapping[str, tuple[str, Server]]
    # For a port resource, the shared instance outside the stack to which it must be attached.
    attachments: Mapping[str, str]
    # Names that nobody gave. Each is a parameter with no default; there are no other parameters.
    missing: list[str]
    # What the template cannot do.
    caveats: list[str]
    unenforced: list[tuple[Rule, str]]


def stack(fragment: Fragment, options: Options | None = None) -> Stack:
    """The template for a fragment. The options default to those in the site's `vim:` entry."""
    draft = Draft(fragment, options or Options.of(fragment.site))
    networks = Networks(draft)
    servers = add_servers(draft, networks)
    attachments = {
        networks.add_port(vnf.name, vnf.name, port): vnf.uses.name
        for vnf in fragment.vnfs.values()
        if vnf.uses and vnf.uses.name not in fragment.instances
        for port in vnf.tenant_ports
    }
    if draft.options.port_chains:
        add_port_chains(draft, networks)
    for gateway in fragment.gateways:
        peers = ", ".join(peer.place for peer in gateway.peers)
        draft.output(gateway.name, f"The ports towards {peers}", networks.gateway_ports(gateway))
    for port, instance in attachments.items():
        draft.output(port, f"Attach this port to the shared instance {instance}", [port])
    template = stated(
        heat_template_version=VERSION,
        description=fragment.description,
        parameters=draft.parameters,
        resources=draft.resources,
        outputs=draft.outputs,
    )
    missing = [
        *settings.lacking_transit(fragment, networks.existing),
        *settings.lacking_images(fragment, draft.options.image),
    ]
    caveats = list(dict.fromkeys(draft.caveats))
    return Stack(template, servers, attachments, missing, caveats, draft.unenforced)


def _render(fragment: Fragment, catalog: Sequence[Path]) -> bytes:
    built = stack(fragment)
    asked = [f"{sentence} (until then, Heat asks for it)" for sentence in built.missing]
    notices.warn(fragment.name, [*asked, *built.caveats, *notices.borrowed_instances(fragment)])
    return as_yaml(built.template)


WRITER = SiteWriter(".heat.yaml", _render)
