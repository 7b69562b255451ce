"""A template in the making, and the choices that shape it."""

import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from nfv_placer.fragments import settings
from nfv_placer.fragments.fragment import Fragment, Rule
from nfv_placer.fragments.names import Namespace
from nfv_placer.fragments.text import stated
from nfv_placer.model.infrastructure import Site

_EMPTY: Mapping[Any, str] = MappingProxyType({})


class Options(NamedTuple):
    """What the cloud has, and what its user may do."""

    # Needs the admin role. Without it, servers get zones and server groups.
    pin_hosts: bool = True
    # Needs networking-sfc.
    port_chains: bool = False
    # Anti-spoofing drops what a VNF forwards, so networks that carry links turn it off.
    port_security: bool = False
    transit_network: str | None = None
    # Where floating IPs come from.
    external_network: str | None = None
    # For servers that name none.
    image: str | None = None
    # Networks that already exist, by the descriptor's name for them or for a port on none.
    networks: Mapping[str, str] = _EMPTY
    # By member and server, in place of the plan's.
    flavours: Mapping[tuple[str, str], str] = _EMPTY
    # Set on every server.
    metadata: Mapping[str, str] = _EMPTY

    @classmethod
    def of(cls, site: Site) -> "Options":
        return cls(
            pin_hosts=settings.switch(site, "pin_hosts", True),
            port_chains=settings.switch(site, "port_chains", False),
            port_security=settings.switch(site, "port_security", False),
            transit_network=settings.text(site, "transit_network"),
            external_network=settings.text(site, "external_network"),
            image=settings.text(site, "image"),
            networks=settings.names(site, "networks"),
        )


class Draft:
    """The sections of a template, filled in by the modules beside this one."""

    def __init__(self, fragment: Fragment, options: Options) -> None:
        self.fragment, self.options = fragment, options
        self.parameters: dict[str, Any] = {}
        self.resources: dict[str, Any] = {}
        self.outputs: dict[str, Any] = {}
        self.caveats: list[str] = []
        self.unenforced: list[tuple[Rule, str]] = []
        self._resource_names, self._output_names = Namespace(), Namespace()

    def add(
        self, wanted: str, kind: str, properties: dict[str, Any], after: Sequence[str] = ()
    ) -> str:
        """Add a resource, and return the name that it got."""
        name = self._resource_names.claim(_identifier(wanted))
        self.resources[name] = stated(type=f"OS::{kind}", properties=properties, depends_on=after)
        return name

    def ask(self, wanted: str, description: str, constraint: str) -> dict[str, str]:
        """A value that whoever creates the stack must give."""
        name = _identifier(wanted)
        self.parameters[name] = {
            "type": "string",
            "description": description,
            "constraints": [{"custom_constraint": constraint}],
        }
        return {"get_param": name}

    def output(self, wanted: str, description: str, resources: Sequence[str]) -> None:
        name = self._output_names.claim(_identifier(wanted))
        self.outputs[name] = {"description": description, "value": list(map(ref, resources))}

    def label(self, *parts: str) -> str:
        """The name that the cloud shows."""
        return short("-".join(dict.fromkeys([self.fragment.service, *parts])))


def ref(resource: str) -> dict[str, str]:
    return {"get_resource": resource}


def short(text: str) -> str:
    """Text within the 255 characters that Nova and Neutron allow, and that MySQL's utf8 holds."""
    return "".join(each if each.isprintable() and each < "\U00010000" else "_" for each in text)[
        :255
    ].strip()


def _identifier(name: str) -> str:
    """Heat puts resource names into URLs and into the names of what it creates."""
    return re.sub(r"[^A-Za-z0-9_-]", "_", name)[:120]
