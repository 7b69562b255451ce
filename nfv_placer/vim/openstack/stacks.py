"""The Heat stack of a label. It grows by the new parts, and later shrinks to those that stay."""

from collections.abc import Collection, Mapping
from typing import Any

from nfv_placer.fragments.writers.heat import VERSION
from nfv_placer.vim.driver import Resource, VimError
from nfv_placer.vim.openstack.cloud import Cloud
from nfv_placer.vim.openstack.parts import KINDS, TAG, Part, references

_NO_PORTS = [{"allocate_network": "none"}]
_STALE_POLLS = 10
Definitions = dict[str, dict[str, Any]]


class LabelStack:
    def __init__(self, cloud: Cloud, label: str) -> None:
        self._cloud, self._label = cloud, label
        self._stack: Any = self._find() if cloud.has_heat else None

    @property
    def resources(self) -> list[Resource]:
        """The stack itself, if it exists."""
        if self._stack is None:
            return []
        status = self._stack.status
        fault = f"{status}: {self._stack.status_reason}" if status.endswith("FAILED") else None
        return [Resource("stack", self._label, self._stack.id, fault=fault)]

    def settle(self) -> None:
        """Wait for what is under way, which a process that has since died may have begun."""
        for _ in self._cloud.polls(f"wait for stack {self._label}"):
            if self._stack is None or not self._stack.status.endswith("IN_PROGRESS"):
                return
            self._stack = self._find()

    def grow(self, parts: Mapping[str, Part], existing: Collection[str]) -> None:
        """`existing` has the keys of what Nova and Neutron really hold."""
        before = self._definitions()
        wanted = {key: part for key, part in parts.items() if part.in_stack}
        lost = [
            key
            for key, part in wanted.items()
            if key in before and key not in existing and part.kind != "router_interface"
        ]
        if lost and self._stack is not None:
            self._mark_unhealthy(self._stack, lost)
        self._apply(before, grown(before, wanted), parts, force=bool(lost))

    def shrink(self, keep: Collection[str]) -> None:
        before = self._definitions()
        self._apply(before, shrunk(before, keep), {})

    def delete(self) -> None:
        if self._stack is None:
            return
        call = f"delete stack {self._label}"
        with self._cloud.calling(call):
            if self._stack.status != "DELETE_IN_PROGRESS":
                self._cloud.api.orchestration.delete_stack(self._stack)
        # Heat answers before it has begun, so the status is at first that of the last action.
        failed_before = self._stack.status == "DELETE_FAILED"
        for count, _ in enumerate(self._cloud.polls(call)):
            self._stack = self._find()
            if self._stack is None:
                return
            if self._stack.status == "DELETE_FAILED" and (
                not failed_before or count > _STALE_POLLS
            ):
                raise self._cloud.failure(call, self._stack.status_reason)

    def _find(self) -> Any:
        with self._cloud.calling("list stacks"):
            stacks = self._cloud.api.orchestration.stacks(name=self._label)
            ours = (
                each for each in stacks if each.name == self._label and TAG in (each.tags or ())
            )
            return next(ours, None)

    def _definitions(self) -> Definitions:
        if self._stack is None:
            return {}
        with self._cloud.calling(f"read stack {self._label}"):
            template = self._cloud.api.orchestration.get_stack_template(self._stack)
        return dict(template.resources or {})

    def _mark_unhealthy(self, stack: Any, keys: Collection[str]) -> None:
        """Heat then builds them anew. One that it never reached has nothing to mark."""
        heat = self._cloud.api.orchestration
        with self._cloud.calling(f"repair stack {self._label}"):
            for resource in heat.resources(stack):
                if resource.name in keys and resource.physical_resource_id:
                    url = f"/stacks/{stack.name}/{stack.id}/resources/{resource.name}"
                    heat.patch(url, json={"mark_unhealthy": True}, raise_exc=True)

    def _apply(
        self,
        before: Definitions,
        after: Definitions,
        parts: Mapping[str, Part],
        force: bool = False,
    ) -> None:
        stack = self._stack
        if (
            stack is not None
            and stack.status.endswith("COMPLETE")
            and after == before
            and not force
        ):
            return
        heat, call = self._cloud.api.orchestration, f"{'update' if stack else 'create'} stack"
        template = {"heat_template_version": VERSION, "resources": after}
        with self._cloud.calling(call):
            if stack is None:
                heat.create_stack(name=self._label, template=template, tags=TAG)
            else:
                heat.update_stack(stack.id, name=stack.name, template=template, tags=TAG)
        self._stack = self._find()
        self.settle()
        if self._stack is None:
            raise self._cloud.failure(call, "someone else deleted it meanwhile")
        if self._stack.status.endswith("FAILED"):
            raise self._failure(call, parts)

    def _failure(self, call: str, parts: Mapping[str, Part]) -> VimError:
        """Heat's reason names the resource that failed by its key."""
        reason = str(self._stack.status_reason)
        for key, part in parts.items():
            if f"resources.{key}:" in reason:
                name = part.planned.name if part.planned else part.properties.get("name", key)
                detail = f"{part.kind} {name}:{reason.partition(f'resources.{key}:')[2]}"
                return self._cloud.failure(call, detail, part.planned and part.planned.host)
        return self._cloud.failure(call, reason)


def grown(before: Definitions, parts: Mapping[str, Part]) -> Definitions:
    """All that was there stays as it was, except that a server gains its new ports."""
    after = dict(before)
    for key, part in parts.items():
        if key not in before:
            after[key] = {"type": part.type, "properties": part.properties}
            if part.after:
                after[key]["depends_on"] = list(part.after)
        elif part.kind == "server":
            ports = [*before[key]["properties"]["networks"], *part.properties["networks"]]
            after[key] = _with_ports(before[key], dict.fromkeys(references(ports)))
    return after


def shrunk(before: Definitions, keep: Collection[str]) -> Definitions:
    """A router's interface bears no label, and stays as long as both its ends do."""
    after = {}
    for key, definition in before.items():
        kind = KINDS.get(definition["type"])
        joins_kept = kind == "router_interface" and set(references(definition)) <= set(keep)
        if kind == "server" and key in keep:
            ports = references(definition["properties"]["networks"])
            after[key] = _with_ports(definition, [port for port in ports if port in keep])
        elif key in keep or joins_kept:
            after[key] = definition
    return after


def _with_ports(server: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    networks = [{"port": {"get_resource": key}} for key in keys] or _NO_PORTS
    return server | {"properties": server["properties"] | {"networks": networks}}
