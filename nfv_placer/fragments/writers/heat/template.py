"""A Heat template under construction, and its options."""

import re
from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from nfv_placer.fragments import settings
from nfv_placer.fragments.fragment import Fragment, ServerSpec, SiteRule, VnfPort
from nfv_placer.fragments.names import UniqueNames
from nfv_placer.fragments.serialisation import non_empty
from nfv_placer.model.infrastructure import Site

# OpenStack Rocky's version. It has everything used here, and lets older clouds load the template.
VERSION = "2018-08-31"
_EMPTY: Mapping[Any, str] = MappingProxyType({})


class HeatOptions(NamedTuple):
    """What the cloud offers and what its user is allowed to do.

    Attributes:
        pin_hosts: Pin servers to their hosts, which needs the admin role. Otherwise they get zones
            and server groups.
        port_chains: Add port chains, which need networking-sfc.
        port_security: Keep anti-spoofing on ports that carry links. It drops forwarded packets.
        transit_network: The existing network that reaches the other sites.
        external_network: The network that floating IPs come from, unless a port names one.
        image: The image of servers that name none.
        networks: Existing networks, by the descriptor's name for a network or an unconnected port.
        flavours: Flavours that replace the plan's, by the names of member and server.
        images: Images that replace the plan's, by the same names.
        security_groups: The security groups of ports that have a floating IP and name none.
        provider_networks: Set a network's type, physical network and segment, as only an admin may.
        others_networks: The existing networks on which the user may not turn port security off.
        hotplug: Have cloud-init configure ports that are attached later.
        all_classifiers: Give every port chain its flow classifiers, although Neutron accepts those
            of only one. The caller then attaches them.
    """

    pin_hosts: bool = True
    port_chains: bool = False
    port_security: bool = False
    transit_network: str | None = None
    external_network: str | None = None
    image: str | None = None
    networks: Mapping[str, str] = _EMPTY
    flavours: Mapping[tuple[str, str], str] = _EMPTY
    images: Mapping[tuple[str, str], str] = _EMPTY
    security_groups: tuple[str, ...] = ()
    provider_networks: bool = True
    others_networks: Collection[str] = ()
    hotplug: bool = False
    all_classifiers: bool = False

    @classmethod
    def of(cls, site: Site) -> "HeatOptions":
        """The options in a site's `vim` entry."""
        return cls(
            pin_hosts=settings.get_flag(site, "pin_hosts", True),
            port_chains=settings.get_flag(site, "port_chains"),
            port_security=settings.get_flag(site, "port_security"),
            transit_network=settings.get_name(site, "transit_network"),
            external_network=settings.get_name(site, "external_network"),
            image=settings.get_name(site, "image"),
            networks=settings.network_names(site),
            security_groups=settings.get_names(site, "security_groups"),
        )

    def pool_of(self, port: VnfPort) -> str | None:
        """The external network of a port's floating IP; None if it has none, or none is named."""
        pool = port.floating_ip_pool
        return (
            (self.networks.get(pool or "", pool) or self.external_network)
            if port.floating_ip
            else None
        )


class HeatTemplate:
    """The sections of a template, and what its user needs to know about it.

    Attributes:
        servers: The planned servers, by resource name.
        owners: The server resource of each port and volume resource that has one.
        identities: By resource, its properties without those that nfv-place sets of its own accord,
            if there are any. A resource is not replaced because of those.
        distinctions: By resource, what must replace it although it is in another's properties.
        stated_ranges: The address ranges that come from the descriptor.
        attachments: By port resource, the shared instance outside the stack to attach it to.
        missing: A sentence for each required setting that is missing. Each becomes a parameter with
            no default, and the template has no other parameters.
        caveats: A sentence for each thing that the template cannot do.
        unenforced: The rules that it does not fully enforce, each with the reason.
    """

    def __init__(self, fragment: Fragment, options: HeatOptions) -> None:
        self.fragment, self.options = fragment, options
        self.parameters: dict[str, Any] = {}
        self.resources: dict[str, Any] = {}
        self.outputs: dict[str, Any] = {}
        self.flavours: dict[str, str] = {}
        self.servers: dict[str, ServerSpec] = {}
        self.owners: dict[str, str] = {}
        self.identities: dict[str, dict[str, Any]] = {}
        self.distinctions: dict[str, dict[str, Any]] = {}
        self.stated_ranges: set[str] = set()
        self.attachments: dict[str, str] = {}
        self.missing: list[str] = []
        self.caveats: list[str] = []
        self.unenforced: list[tuple[SiteRule, str]] = []
        self._resource_names, self._output_names = UniqueNames(), UniqueNames()

    @property
    def document(self) -> dict[str, Any]:
        """The template itself. Each resource comes after those that it refers to."""
        return non_empty(
            heat_template_version=VERSION,
            description=self.fragment.description,
            parameters=self.parameters,
            resources=self.resources,
            outputs=self.outputs,
        )

    def add(
        self, wanted: str, kind: str, properties: dict[str, Any], after: Sequence[str] = ()
    ) -> str:
        """Add a resource, and return its unique name."""
        name = self._resource_names.claim(_identifier(wanted))
        self.resources[name] = non_empty(
            type=f"OS::{kind}", properties=properties, depends_on=after
        )
        return name

    def report_unenforced(self, rule: SiteRule, outcome: str, reason: str) -> None:
        """Record that the template does not fully enforce a rule. A soft one is only a caveat."""
        self.caveats.append(f"{rule.affinity.name} {outcome}: {reason}")
        if not rule.affinity.soft:
            self.unenforced.append((rule, reason))

    def parameter(self, wanted: str, description: str, constraint: str) -> dict[str, str]:
        """Add a parameter with no default, and return a reference to it."""
        name = _identifier(wanted)
        self.parameters[name] = {
            "type": "string",
            "description": description,
            "constraints": [{"custom_constraint": constraint}],
        }
        return {"get_param": name}

    def output(self, wanted: str, description: str, resources: Sequence[str]) -> None:
        """Add an output that lists some resources."""
        name = self._output_names.claim(_identifier(wanted))
        self.outputs[name] = {"description": description, "value": list(map(ref, resources))}

    def label(self, *parts: str) -> str:
        """A resource's display name in the cloud."""
        return cloud_name("-".join(dict.fromkeys([self.fragment.service, *parts])))


def ref(resource: str) -> dict[str, str]:
    """A reference to a resource of the template."""
    return {"get_resource": resource}


def cloud_name(text: str) -> str:
    """The text, limited to Nova's and Neutron's 255 characters and to MySQL's 3-byte utf8."""
    safe = (each if each.isprintable() and each < "\U00010000" else "_" for each in text)
    return "".join(safe)[:255].strip()


def _identifier(name: str) -> str:
    """A safe resource name. Heat uses it in URLs and in the names of what it creates."""
    return re.sub(r"[^A-Za-z0-9_-]", "_", name)[:120]
