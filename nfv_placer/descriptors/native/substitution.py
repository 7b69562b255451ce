"""TOSCA substitution mappings: which templates can stand for a VNF, and where they join it."""

from collections.abc import Iterable
from dataclasses import replace

from nfv_placer.descriptors.native.statements import TYPE_OF
from nfv_placer.descriptors.tosca import Entity, Library, Template
from nfv_placer.documents import Table
from nfv_placer.documents.limits import require_at_most
from nfv_placer.documents.tree import text_of
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.service import Service
from nfv_placer.model.variants import top_level

# Every way through an option becomes a chain of its own, and diamonds in a row double them.
MAX_TRAILS = 10_000
_KEYS = (
    "node_type",
    "substitution_filter",
    "properties",
    "capabilities",
    "requirements",
    "attributes",
    "interfaces",
)


def asks_for_substitution(node: Entity) -> bool:
    return any(word.startswith("substitut") for word in node.definition.texts("directives"))


def substitutes(node: Entity, imported: Iterable[Template], library: Library) -> list[Template]:
    """The imported templates that match the node, or else those in its folder and catalogue."""
    found = [template for template in imported if _matches(template, node)]
    if not found and (node.type != TYPE_OF["VNF"] or asks_for_substitution(node)):
        found = [each for each in library.mentioning(node.type) if _matches(each, node)]
    if not found and asks_for_substitution(node):
        cause = f"{node.name}: no template substitutes this {node.type}; import one"
        raise InputError(cause, node.origin)
    return [_given_properties(template, node) for template in found]


def _matches(template: Template, node: Entity) -> bool:
    mappings = template.substitution
    if mappings.text("node_type", None) not in node.lineage:
        return False
    for key in mappings:
        if key not in _KEYS:
            raise mappings.error(key, f"unknown key{did_you_mean(key, _KEYS)}")
    return all(
        text_of(node.properties.get(name)) in _accepted(condition, name)
        for condition in mappings.table("substitution_filter").sequence("properties").tables()
        for name in condition
    )


def _accepted(condition: Table, name: str) -> set[str]:
    if not isinstance(condition[name], dict | list):
        return {condition.text(name)}
    accepted = []
    for clause in condition.sequence(name).tables():
        for operator in clause:
            if operator not in ("equal", "valid_values"):
                raise clause.error(operator, "a filter can use equal and valid_values only")
            accepted.append(set(clause.texts(operator)))
    return set.intersection(*accepted) if accepted else set()


def _given_properties(template: Template, node: Entity) -> Template:
    """The node's properties are the template's inputs, by their own names or as it maps them."""
    mapped = template.substitution.table("properties")
    inputs = {
        mapped.texts(name)[-1]: node.properties[name]
        for name in mapped
        if node.properties.get(name) is not None and isinstance(mapped[name], list) and mapped[name]
    }
    given = template.substituting(node)
    return replace(given, inputs={**given.inputs, **inputs})


def ends(template: Template, inner: Service) -> tuple[str, str]:
    """The parts at which the abstract VNF's traffic comes in and goes out."""
    parts = top_level(inner)
    links = [link for link in inner.links if link.source in parts and link.target in parts]
    unfed = set(parts) - {link.target for link in links}
    unfeeding = set(parts) - {link.source for link in links}
    if len(inner.chains) == 1:
        path = inner.chains[0].path
        unfed, unfeeding = (
            unfed if len(unfed) == 1 else {path[0]},
            unfeeding if len(unfeeding) == 1 else {path[-1]},
        )
    entry = _end(template, "capabilities", "input", parts, unfed)
    exit = _end(template, "requirements", "output", parts, unfeeding)
    onward: dict[str, list[str]] = {}
    for link in inner.links:
        onward.setdefault(link.source, []).append(link.target)
    trails: list[tuple[str, ...]] = [(entry,)]
    for trail in trails:
        trails += [(*trail, part) for part in onward.get(trail[-1], ()) if part not in trail]
        require_at_most(len(trails), MAX_TRAILS, "ways into this option", template.origin)
    return entry, exit


def _end(template: Template, section: str, port: str, parts: list[str], evident: set[str]) -> str:
    mappings = template.substitution
    named = {
        entry.sequence(key).text(0)
        for entry in mappings.sequence(section).tables()
        for key in entry
    }
    if len(named or evident) != 1:
        cause = (
            f"name the one VNF that is the option's {port}: {section}: {{{port}: [VNF, {port}]}}"
        )
        raise InputError(cause, mappings.origin_of(section))
    (name,) = named or evident
    if name not in parts:
        raise mappings.error(section, f"no VNF is called '{name}'{did_you_mean(name, parts)}")
    return name
