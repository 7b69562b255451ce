"""Finds the template that describes a VNF or a nested service, in the flavour that is asked for."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.sol001 import kinds
from nfv_placer.descriptors.packages import contents_of
from nfv_placer.descriptors.tosca import Entity, Template, TemplateLibrary, nearest_template
from nfv_placer.documents import Table


class DeploymentFlavour(NamedTuple):
    """One deployment flavour, and the top template of its package."""

    name: str
    body: Template
    top: Template

    def files(self) -> tuple[Mapping[str, bytes], str]:
        used = [*self.top.imports, self.body.file, *self.body.imports]
        return contents_of(self.top.file, used)


class TemplateResolver:
    def __init__(self, library: TemplateLibrary, builder: VendorBuilder) -> None:
        self._library = library
        self._builder = builder
        self.overlay_nodes = library.overlay_nodes
        self._found: dict[tuple[Template, str, str | None, bool], list[DeploymentFlavour]] = {}
        self._summaries: dict[Template, _TemplateSummary] = {}

    def own_flavour(self, top: Template, node: Entity | None) -> DeploymentFlavour | None:
        """The flavour of the descriptor that the user named, which may be that file itself."""
        flavours = self._flavours_under(top)
        if not flavours and node is not None and not kinds.is_ns(node):
            return self.flavour_of(node, top)
        return self._chosen(flavours, node, top)

    def flavour_of(self, node: Entity, user: Template) -> DeploymentFlavour | None:
        """The flavour that a node of a service refers to."""
        key = user, node.type, node.properties.text("descriptor_id", None), kinds.is_ns(node)
        if key not in self._found:
            self._found[key] = self._search(*key)
        return self._chosen(self._found[key], node, user)

    def _search(
        self, user: Template, kind: str, identifier: str | None, is_service: bool
    ) -> list[DeploymentFlavour]:
        """By descriptor id and then by type; each among the imports and then in the files."""

        def flavours(templates: Iterable[Template], by_id: bool) -> list[DeploymentFlavour]:
            found: dict[Template, DeploymentFlavour] = {}
            for template in templates:
                summary = self._summary(template)
                if template.file is user.file or summary.is_service != is_service:
                    continue
                if summary.identifier == identifier if by_id else summary.kind == kind:
                    for flavour in self._flavours_under(template):
                        if flavour.body not in found or flavour.top is not flavour.body:
                            found[flavour.body] = flavour
            return list(found.values())

        is_derived = kind not in (kinds.VNF, kinds.NS)
        found = flavours(user.imported, by_id=True) if identifier else []
        if not found and identifier:
            found = flavours(self._containing(identifier, user), by_id=True)
        if not found and is_derived:
            found = self._if_one_package(flavours(user.imported, by_id=False), identifier)
        if not found and is_derived:
            # Vendors reuse type names, so a stranger with another id is not the one that is meant.
            found = [
                flavour
                for flavour in flavours(self._containing(kind, user), by_id=False)
                if None in (identifier, self._summary(flavour.top).identifier)
            ]
        return found

    def _if_one_package(
        self, found: list[DeploymentFlavour], identifier: str | None
    ) -> list[DeploymentFlavour]:
        """An imported descriptor of the right type stands, with a warning if its id is another."""
        others = {self._summary(each.top).identifier for each in found} - {None, identifier}
        if identifier is None or not others:
            return found
        if len(others) > 1:
            return []
        text = (
            f"this is read for the descriptor id '{identifier}', though its own is '{others.pop()}'"
        )
        self._builder.warn(found[0].top.origin, text)
        return found

    def _containing(self, word: str, user: Template) -> Iterable[Template]:
        return self._library.containing(word, besides=user.file)

    def _flavours_under(self, top: Template) -> list[DeploymentFlavour]:
        """A template with content is its own flavour. Otherwise its flavours substitute it."""
        summary = self._summary(top)
        if summary.has_content:
            return [DeploymentFlavour(summary.flavour, top, top)]

        def substitutes(templates: Iterable[Template]) -> list[Template]:
            return [
                template
                for template in templates
                if (other := self._summary(template)).has_content
                and other.is_service == summary.is_service
                and other.kind == summary.kind
            ]

        bodies = substitutes(top.imported)
        if not bodies and summary.kind is not None:
            bodies = [
                body
                for body in substitutes(self._containing(summary.kind, top))
                if (body.file.tree, body.file.package_root)
                == (top.file.tree, top.file.package_root)
                and (
                    top.file.package_root is not None
                    or self._summary(body).identifier in (summary.identifier, None)
                )
            ]
        return [DeploymentFlavour(self._summary(body).flavour, body, top) for body in bodies]

    def _chosen(
        self, found: list[DeploymentFlavour], node: Entity | None, user: Template
    ) -> DeploymentFlavour | None:
        if not found:
            return None
        stated = default = None
        if node is not None:
            written = node.definition.table("properties")
            stated = node.properties.table("ns_profile").text("flavour_id", None)
            if stated is None and "flavour_id" in written:
                stated = node.properties.text("flavour_id", None)
            default = self._default(node, user)
        top_node = kinds.own_node(found[0].top) if len(found) > 1 else None
        if default is None and top_node is not None:
            default = top_node.properties.text("flavour_id", None)
        name = self._builder.flavour.select(
            dict.fromkeys(flavour.name for flavour in found),
            node.name if node else user.file.name,
            node.origin if node else user.origin,
            stated=stated,
            default=default,
        )
        candidates = {flavour.body: flavour for flavour in found if flavour.name == name}
        subject = node.name if node else user.file.name
        chosen = candidates[
            nearest_template(list(candidates), user, subject, self._builder.warnings)
        ]
        self._library.used |= {chosen.top: None, chosen.body: None}
        return chosen

    def _default(self, node: Entity, user: Template) -> str | None:
        declared = user.types[node.type].properties
        is_plain = not isinstance(declared.get("flavour_id"), Table)
        return declared.text("flavour_id", None) if is_plain else None

    def _summary(self, template: Template) -> "_TemplateSummary":
        if template not in self._summaries:
            self._summaries[template] = _summarise(template)
        return self._summaries[template]


class _TemplateSummary(NamedTuple):
    kind: str | None
    identifier: str | None
    flavour: str
    is_service: bool
    has_content: bool


def _summarise(template: Template) -> _TemplateSummary:
    node = kinds.own_node(template)
    mappings = template.substitution
    kind = mappings.text("node_type", None) or (node.type if node else None)
    sources = [mappings.table("properties"), node.properties if node else Table()]
    sources.append(template.types[kind].properties if kind else Table())

    def stated(key: str) -> str | None:
        plain = (each for each in sources if not isinstance(each.get(key), dict | list | None))
        return next((each.text(key) for each in plain), None)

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
        if not isinstance(condition.get("flavour_id"), dict | list | None):
            return condition.text("flavour_id")
        for clause in condition.sequence("flavour_id").tables():
            for name in (*clause.texts("equal"), *clause.texts("valid_values")):
                return name
    return None
