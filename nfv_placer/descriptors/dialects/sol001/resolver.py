"""Finds the template of a VNF or a nested service, in the requested deployment flavour."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

from nfv_placer.descriptors.common import scalar_text
from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.packages import contents_of
from nfv_placer.descriptors.tosca import Entity, Template, nearest_template
from nfv_placer.documents import Table


class DeploymentFlavour(NamedTuple):
    """A flavour's name, the template with its content, and the top template of its package."""

    name: str
    body: Template
    top: Template

    def files(self) -> tuple[Mapping[str, bytes], str]:
        """The files of its package, and the path of the top descriptor among them."""
        used = [*self.top.imports, self.body.file, *self.body.imports]
        return contents_of(self.top.file, used)


class _TemplateSummary(NamedTuple):
    """What a template describes. It has content if it holds VDUs, or a service's VNFs."""

    kind: str | None
    identifier: str | None
    flavour: str
    is_service: bool
    has_content: bool


class TemplateResolver:
    """Resolves nodes to deployment flavours. Each search is done once."""

    def __init__(self, builder: VendorBuilder) -> None:
        self.builder = builder
        self._containing = builder.library.containing
        self._summary = cache(_summarise)
        self._candidates = cache(self._search)

    def own_flavour(self, top: Template, node: Entity | None) -> DeploymentFlavour | None:
        """The flavour of the descriptor that the user named. It may be that file itself."""
        flavours = self._flavours_under(top)
        if not flavours and node is not None and not kinds.is_ns(node):
            return self.flavour_of(node, top)
        return self._select(flavours, node, top)

    def flavour_of(self, node: Entity, user: Template) -> DeploymentFlavour | None:
        """The flavour that a node of the template `user` refers to."""
        identifier = node.properties.text("descriptor_id", None)
        found = self._candidates(user, node.type, identifier, kinds.is_ns(node))
        return self._select(found, node, user)

    def _search(
        self, user: Template, kind: str, identifier: str | None, is_service: bool
    ) -> list[DeploymentFlavour]:
        """Search by descriptor id, then by type. Imports are tried before other files."""

        def flavours(templates: Iterable[Template], by_id: bool) -> list[DeploymentFlavour]:
            found: dict[Template, DeploymentFlavour] = {}
            for template in templates:
                summary = self._summary(template)
                matches = summary.identifier == identifier if by_id else summary.kind == kind
                if matches and summary.is_service == is_service and template.file is not user.file:
                    for flavour in self._flavours_under(template):
                        if flavour.body not in found or flavour.top is not flavour.body:
                            found[flavour.body] = flavour
            return list(found.values())

        if identifier:
            for templates in user.imported, self._containing(identifier, user.file):
                if found := flavours(templates, by_id=True):
                    return found
        if kind in (kinds.VNF, kinds.NS):
            return []
        # One imported package of the right type is accepted even if it has another id.
        found = flavours(user.imported, by_id=False)
        others = {self._summary(each.top).identifier for each in found} - {None, identifier}
        if found and (identifier is None or len(others) < 2):
            for other in others if identifier is not None else ():
                text = f"this is read for the descriptor id '{identifier}'"
                self.builder.warn(found[0].top.origin, f"{text}, though its own is '{other}'")
            return found
        # Vendors reuse type names, so a file that is not imported must not have another id.
        found = flavours(self._containing(kind, user.file), by_id=False)
        return [each for each in found if None in (identifier, self._summary(each.top).identifier)]

    def _flavours_under(self, top: Template) -> list[DeploymentFlavour]:
        """The template itself if it has content, and otherwise the templates that substitute it."""
        summary, file = self._summary(top), top.file

        def substitutes(template: Template) -> bool:
            other = self._summary(template)
            is_same = other.is_service == summary.is_service and other.kind == summary.kind
            return is_same and other.has_content

        def in_package(body: Template) -> bool:
            if (body.file.tree, body.file.package_root) != (file.tree, file.package_root):
                return False
            is_loose = file.package_root is None
            return not is_loose or self._summary(body).identifier in (summary.identifier, None)

        bodies = [top] if summary.has_content else list(filter(substitutes, top.imported))
        if not bodies and summary.kind is not None:
            found = self._containing(summary.kind, file)
            bodies = [body for body in found if substitutes(body) and in_package(body)]
        return [DeploymentFlavour(self._summary(body).flavour, body, top) for body in bodies]

    def _select(
        self, found: list[DeploymentFlavour], node: Entity | None, user: Template
    ) -> DeploymentFlavour | None:
        if not found:
            return None
        stated = default = None
        if node:
            stated = node.properties.table("ns_profile").text("flavour_id", None)
            if stated is None and "flavour_id" in node.definition.table("properties"):
                stated = node.properties.text("flavour_id", None)
            default = scalar_text(user.types[node.type].properties, "flavour_id")
        if default is None and len(found) > 1 and (top_node := kinds.own_node(found[0].top)):
            default = top_node.properties.text("flavour_id", None)
        subject, origin = (node.name, node.origin) if node else (user.file.name, user.origin)
        offered = dict.fromkeys(flavour.name for flavour in found)
        name = self.builder.flavour.select(offered, subject, origin, stated, default)
        by_body = {flavour.body: flavour for flavour in found if flavour.name == name}
        chosen = by_body[nearest_template(list(by_body), user, subject, self.builder.warnings)]
        self.builder.library.used |= {chosen.top: None, chosen.body: None}
        return chosen


def _summarise(template: Template) -> _TemplateSummary:
    node = kinds.own_node(template)
    mappings = template.substitution
    kind = template.substituted_type or (node.type if node else None)
    sources = [mappings.table("properties"), node.properties if node else Table()]
    sources.append(template.types[kind].properties if kind else Table())

    def stated(key: str) -> str | None:
        texts = (scalar_text(each, key) for each in sources)
        return next((text for text in texts if text is not None), None)

    is_service = kinds.is_nsd(template)
    if is_service:
        others = len(template.nodes) - (node is not None)
        has_content = others > 0 or (node is not None and "constituent_vnfd" in node.properties)
    else:
        has_content = kinds.has_vdus(template)
    flavour = _filtered_flavour(mappings) or stated("flavour_id") or ""
    identifier = stated("descriptor_id") or template.metadata.text("descriptor_id", None)
    return _TemplateSummary(kind, identifier, flavour, is_service, has_content)


def _filtered_flavour(mappings: Table) -> str | None:
    for condition in mappings.table("substitution_filter").sequence("properties").tables():
        if name := scalar_text(condition, "flavour_id"):
            return name
        for clause in condition.sequence("flavour_id").tables():
            for name in (*clause.texts("equal"), *clause.texts("valid_values")):
                return name
    return None
