"""Gives each resource of a template a key, which is a digest of its properties.

The key is stored at the cloud with the label. If a desired key is already live, that resource is
kept. Anything else is created under a new key, next to the old resource. Changing how a key is
computed would rebuild every running service.
"""

from collections.abc import Collection, Mapping
from typing import Any

from nfv_placer.fragments.serialisation import non_empty
from nfv_placer.fragments.writers.heat.template import HeatTemplate, ref
from nfv_placer.vim.client import digest
from nfv_placer.vim.openstack.resources import (
    FORMAT,
    KEY,
    KINDS,
    LABEL,
    PORT_FILTERS,
    TAG,
    ResourceSpec,
    description_of,
    ip_key,
    references,
    resolved,
    tag_of,
)

# These properties are left out of the key, so changing them does not replace the resource.
_MUTABLE_PROPERTIES = {
    "subnet": ("cidr",),
    "port": PORT_FILTERS,
    "server": ("networks",),
    "sfc_flow_classifier": ("name",),
    "sfc_port_chain": ("port_pair_groups", "flow_classifiers"),
}
_IN_FIRST_RELEASE = (
    *("name", "flavor", "image", "availability_zone", "scheduler_hints", "user_data_format"),
)


def resource_specs(
    template: HeatTemplate,
    label: str,
    instances: Mapping[str, str],
    first_release: Collection[str] = (),
) -> dict[str, ResourceSpec]:
    """A template's resources by key, in the order in which they can be created.

    `instances` has the ids of the shared instances' servers. `first_release` has the keys of the
    live servers that the first release created. It left out some of a descriptor's settings, and
    those servers are not rebuilt for them: they get a caveat.
    """
    resources, order = template.resources, list(KINDS)
    shared = {port: instances[instance] for port, instance in template.attachments.items()}
    keys = _Keys(template, shared, first_release)

    def rank(name: str) -> tuple[int, bool]:
        return order.index(resources[name]["type"]), "depends_on" in resources[name]

    specs = {}
    for name in sorted(resources, key=rank):
        resource, key = resources[name], keys.of(name)
        kind = KINDS[resource["type"]]
        if kind == "volume" and keys.of(template.owners[name]) in first_release:
            continue
        properties = resolved(resource["properties"], lambda name: ref(keys.of(name)))
        specs[key] = ResourceSpec(
            resource["type"],
            _labelled(kind, properties, label, key),
            tuple(map(keys.of, resource.get("depends_on", ()))),
            template.servers.get(name),
            shared.get(name),
        )
    return specs


class _Keys:
    def __init__(
        self, template: HeatTemplate, shared: Mapping[str, str], first_release: Collection[str]
    ) -> None:
        self._template, self._shared, self._first_release = template, shared, first_release
        self._members = dict(zip(template.servers, template.fragment.servers, strict=True))
        self._keys: dict[str, str] = {}
        # A network has one subnet, so new addresses need a new network.
        self._addressing = {
            next(references(subnet["network"])): (
                "gateway_ip" in subnet,
                subnet["cidr"] if subnet["cidr"] in template.stated_ranges else None,
            )
            for subnet in (each["properties"] for each in template.resources.values())
            if "cidr" in subnet
        }

    def of(self, name: str) -> str:
        if name not in self._keys:
            key = self._digest(name)
            while key in self._keys.values():
                key = digest(key)
            self._keys[name] = key
        return self._keys[name]

    def _digest(self, name: str) -> str:
        template = self._template
        kind = KINDS[template.resources[name]["type"]]
        properties = template.identities.get(name) or template.resources[name]["properties"]
        if kind == "ip":
            return ip_key(self.of(*references(properties["port_id"])))
        mutable = _MUTABLE_PROPERTIES.get(kind, ())
        identity = {key: value for key, value in properties.items() if key not in mutable}
        # A port or volume belongs to one server, so a new server needs new ones.
        owner = (
            self.of(template.owners[name]) if name in template.owners else self._shared.get(name)
        )
        more = [template.distinctions[name]] if name in template.distinctions else []
        addressing = self._addressing.get(name)
        key = digest(kind, resolved(identity, self._referred), owner, addressing, *more)
        if kind == "server" and self._first_release:
            old = self._first_release_key(name, identity)
            if old != key and old in self._first_release:
                template.caveats.append(
                    f"{template.servers[name].name} keeps running without some of its descriptor's "
                    "settings, which an earlier version left out; to apply them, remove the "
                    "service and deploy it again"
                )
                return old
        return key

    def _referred(self, name: str) -> Any:
        """What stands for a reference. A volume's key depends on its server's, so it cannot."""
        resource = self._template.resources[name]
        return resource["properties"] if KINDS[resource["type"]] == "volume" else self.of(name)

    def _first_release_key(self, name: str, identity: dict[str, Any]) -> str:
        member, server = self._members[name]
        own = {key: value for key, value in identity["metadata"].items() if key.startswith(TAG)}
        kept = {key: identity.get(key) for key in _IN_FIRST_RELEASE}
        old = non_empty(**kept, metadata=own, user_data=member.user_data(server.vdu))
        return digest("server", resolved(old, self.of), None, None)


def _labelled(kind: str, properties: dict[str, Any], label: str, key: str) -> dict[str, Any]:
    """Store the label and key in a field that the API can filter by, or else in the name."""
    if kind == "router_interface":
        return properties
    metadata = properties.get("metadata", {}) | {LABEL: label, KEY: key}
    if kind == "server":
        return properties | {"metadata": metadata | {FORMAT: "2"}, "tags": [TAG, tag_of(label)]}
    if kind == "volume":
        return properties | {"metadata": metadata}
    name = properties.get("name", kind.removeprefix("sfc_"))[:160]
    if kind == "server_group":
        return properties | {"name": f"{name}.{label}.{key}"}
    named = {} if kind == "ip" else {"name": f"{name}.{key}"}
    described = {"description": description_of(label)}
    if kind == "security_group":
        return properties | named | described
    return properties | named | {"value_specs": properties.get("value_specs", {}) | described}
