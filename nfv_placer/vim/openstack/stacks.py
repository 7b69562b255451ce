"""Updates a label's Heat stack in two steps: add the new resources, then remove the obsolete."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from nfv_placer.fragments.writers.heat.nova import server_networks
from nfv_placer.fragments.writers.heat.template import VERSION
from nfv_placer.vim.driver import Resource, VimError
from nfv_placer.vim.openstack.catalogue import RegionCatalogue
from nfv_placer.vim.openstack.cloud import RegionClient
from nfv_placer.vim.openstack.resources import (
    KINDS,
    SFC_KINDS,
    TAG,
    LiveResource,
    ResourceSpec,
    references,
)

_STALE_POLLS = 10
Definitions = dict[str, dict[str, Any]]


class HeatStack:
    """The Heat stack of one label, which may not exist yet."""

    def __init__(self, cloud: RegionClient, label: str) -> None:
        self._cloud, self._label = cloud, label
        self._stack: Any = self._find() if cloud.has_heat else None

    @property
    def resources(self) -> list[Resource]:
        """The stack as a `Resource`, in a list that is empty if it does not exist."""
        if self._stack is None:
            return []
        status = self._stack.status
        fault = f"{status}: {self._stack.status_reason}" if status.endswith("FAILED") else None
        return [Resource("stack", self._label, self._stack.id, fault=fault)]

    def wait_until_idle(self) -> None:
        """Wait for any action in progress, which an interrupted process may have started."""
        for _ in self._cloud.polls(f"wait for stack {self._label}"):
            if self._stack is None or not self._stack.status.endswith("IN_PROGRESS"):
                return
            self._stack = self._find()

    def obstacle(self, live: Sequence[LiveResource], catalogue: RegionCatalogue) -> str | None:
        """Why the stack cannot be updated; None if it can.

        Heat validates the whole template, with the images and flavours of what already runs. Once
        resources have been created next to the stack, it cannot refer to them either.
        """
        definitions = self._definitions()
        for each in (definition["properties"] for definition in definitions.values()):
            if "image" in each and not catalogue.images_called(each["image"]):
                return f"the image of {each['name']} is no longer active"
            if "flavor" in each and all(each["flavor"] != f.id for f in catalogue.flavours):
                return f"the flavour of {each['name']} no longer exists"
        outside = (e for e in live if e.kind not in (*SFC_KINDS, "ip") and e.key not in definitions)
        return "it lacks some of the resources" if definitions and any(outside) else None

    def extend(self, specs: Mapping[str, ResourceSpec], existing: Collection[str]) -> None:
        """Add the missing resources. `existing` has the keys that Nova and Neutron really have."""
        before = self._definitions()
        wanted = {key: spec for key, spec in specs.items() if spec.in_stack}
        lost = [
            key
            for key, spec in wanted.items()
            if key in before and key not in existing and spec.kind != "router_interface"
        ]
        if lost:
            self._mark_unhealthy(lost)
        self._apply(before, extended(before, wanted), specs, force=bool(lost))

    def prune(self, keep: Collection[str]) -> None:
        """Remove every resource whose key is not in `keep`."""
        before = self._definitions()
        self._apply(before, pruned(before, keep), {})

    def delete(self) -> None:
        """Delete the stack, and wait until it is gone. Idempotent."""
        if self._stack is None:
            return
        call = f"delete stack {self._label}"
        with self._cloud.calling(call):
            if self._stack.status != "DELETE_IN_PROGRESS":
                self._cloud.api.orchestration.delete_stack(self._stack)
        # Heat responds before it starts, so the first polls may show the previous status.
        failed_before = self._stack.status == "DELETE_FAILED"
        for count, _ in enumerate(self._cloud.polls(call)):
            self._stack = self._find()
            if self._stack is None:
                return
            stale = failed_before and count <= _STALE_POLLS
            if self._stack.status == "DELETE_FAILED" and not stale:
                raise self._cloud.failure(call, self._stack.status_reason)

    def _find(self) -> Any:
        with self._cloud.calling("list stacks"):
            stacks = self._cloud.api.orchestration.stacks(name=self._label)
            tagged = (each for each in stacks if TAG in (each.tags or ()))
            return next((each for each in tagged if each.name == self._label), None)

    def _definitions(self) -> Definitions:
        if self._stack is None:
            return {}
        with self._cloud.calling(f"read stack {self._label}"):
            template = self._cloud.api.orchestration.get_stack_template(self._stack)
        return dict(template.resources or {})

    def _mark_unhealthy(self, keys: Collection[str]) -> None:
        """Make Heat recreate these resources. Those that it never created need no mark."""
        heat, stack = self._cloud.api.orchestration, self._stack
        with self._cloud.calling(f"repair stack {self._label}"):
            for resource in heat.resources(stack):
                if resource.name in keys and resource.physical_resource_id:
                    url = f"/stacks/{stack.name}/{stack.id}/resources/{resource.name}"
                    heat.patch(url, json={"mark_unhealthy": True}, raise_exc=True)

    def _apply(
        self,
        before: Definitions,
        after: Definitions,
        specs: Mapping[str, ResourceSpec],
        force: bool = False,
    ) -> None:
        stack = self._stack
        unchanged = after == before and not force
        if unchanged and stack is not None and stack.status.endswith("COMPLETE"):
            return
        heat, call = self._cloud.api.orchestration, f"{'update' if stack else 'create'} stack"
        template = {"heat_template_version": VERSION, "resources": after}
        with self._cloud.calling(call):
            if stack is None:
                heat.create_stack(name=self._label, template=template, tags=TAG)
            else:
                heat.update_stack(stack.id, name=stack.name, template=template, tags=TAG)
        self._stack = self._find()
        self.wait_until_idle()
        if self._stack is None:
            raise self._cloud.failure(call, "it was deleted by someone else")
        if self._stack.status.endswith("FAILED"):
            raise self._failure(call, specs)

    def _failure(self, call: str, specs: Mapping[str, ResourceSpec]) -> VimError:
        """Translate Heat's reason, which names the failed resource by its key."""
        reason = str(self._stack.status_reason)
        for key, spec in specs.items():
            if f"resources.{key}:" in reason:
                detail = f"{spec.name}:{reason.partition(f'resources.{key}:')[2]}"
                return self._cloud.failure(call, detail, spec.server and spec.server.host)
        return self._cloud.failure(call, reason)


def extended(before: Definitions, specs: Mapping[str, ResourceSpec]) -> Definitions:
    """The definitions plus the new resources. Existing servers only gain their new ports."""
    after = dict(before)
    for key, spec in specs.items():
        if key not in before:
            after[key] = {"type": spec.type, "properties": spec.properties}
            if spec.after:
                after[key]["depends_on"] = list(spec.after)
        elif spec.kind == "server":
            ports = [*before[key]["properties"]["networks"], *spec.properties["networks"]]
            after[key] = _with_ports(before[key], dict.fromkeys(references(ports)))
    return after


def pruned(before: Definitions, keep: Collection[str]) -> Definitions:
    """The definitions to keep. A router interface has no label, so it stays if both ends do."""
    after = {}
    for key, definition in before.items():
        kind = KINDS.get(definition["type"])
        joins_kept = kind == "router_interface" and set(references(definition)) <= set(keep)
        if kind == "server" and key in keep:
            ports = references(definition["properties"]["networks"])
            after[key] = _with_ports(definition, [port for port in ports if port in keep])
        elif key in keep or joins_kept:
            after[key] = definition
    for key, definition in after.items():
        if "depends_on" in definition:
            after[key] = definition | {
                "depends_on": [e for e in definition["depends_on"] if e in after]
            }
    return after


def _with_ports(server: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return server | {"properties": server["properties"] | {"networks": server_networks(keys)}}
