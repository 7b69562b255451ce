"""Reads the options of an abstract VNF: Decomposition policies and TOSCA substitution mappings."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from nfv_placer.descriptors.common import require_known
from nfv_placer.descriptors.native.builder import ServiceBuilder
from nfv_placer.descriptors.native.declarations import TYPE_OF, Declaration
from nfv_placer.descriptors.tosca import Entity, Template, TemplateLibrary
from nfv_placer.documents import Table
from nfv_placer.documents.limits import require_at_most
from nfv_placer.documents.tree import text_of
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.service import Decomposition, Option, Service
from nfv_placer.model.variants import top_level

# Each path through an option becomes a chain, and each split and join doubles their number.
MAX_OPTION_PATHS = 10_000
_MAPPING_KEYS = (
    *("node_type", "substitution_filter"),
    *("properties", "capabilities", "requirements", "attributes", "interfaces"),
)


def add_decomposition(builder: ServiceBuilder, policy: Declaration) -> None:
    """Add each option of a Decomposition policy, as a chain of VNFs."""
    if len(policy.targets) != 1:
        raise policy.error(f"a Decomposition has one target, not {len(policy.targets)}")
    target = builder.vnf(policy.targets[0], policy)
    options = policy.properties.table("options")
    for name in options:
        listed = builder.evident(options.names(name))
        parts = tuple(builder.vnf(part, policy, "options") for part in listed)
        if not parts:
            raise options.error(name, "an option needs at least one VNF")
        builder.set_once(f"option '{name}' of {target}", parts, policy)
        _add_option(builder, target, Option.chain(name, parts), policy.name, policy.origin)


def report_uninherited(builder: ServiceBuilder) -> None:
    """Record the demands of each abstract VNF that its parts do not inherit."""
    for target, rule in builder.decompositions.items():
        vnf = builder.vnfs[target]
        # A template's option is named after its target, and receives the properties as inputs.
        own = () if vnf.vendor or rule.name == target else vnf.vdus
        stated = {
            "cpu": own and any((vnf.cpu_per_gbps, vnf.packets, *(vdu.cpu for vdu in own))),
            "memory": any(vdu.memory_mib for vdu in own),
            "storage": any(vdu.storage_mib for vdu in own),
            "image": any(vdu.image for vdu in own),
            "phi": vnf.phi != 1,
            "delay": vnf.delay_ms,
            "shared": vnf.shared,
            "resources": any(vdu.resources for vdu in vnf.vdus),
            "runtime": vnf.runtime and not vnf.vendor,
        }
        if keys := list(filter(stated.get, stated)):
            text = f"its parts replace it, and do not inherit its {format_list(keys, len(keys))}"
            builder.ignore(vnf.origin, f"{target}: {text}")


def add_template_option(
    builder: ServiceBuilder, target: str, template: Template, inner: Service
) -> None:
    """Add `inner`, the service read from a substituting template, as an option of the target."""
    for endpoint in inner.endpoints.values():
        raise InputError(f"{endpoint.name}: an option holds only VNFs", endpoint.origin)
    if not inner.vnfs:
        raise InputError("an option needs at least one VNF", template.origin)
    parts = tuple(top_level(inner))
    whole = Option(inner.name, parts, inner.links, *_entry_and_exit(template, inner, parts))
    names = _unique_names(builder, target, inner)

    def renamed(parts: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(names[part] for part in parts)

    for old, vnf in inner.vnfs.items():
        vdus = tuple(replace(vdu, name=names[old]) for vdu in vnf.vdus)
        builder.vnfs[names[old]] = replace(vnf, name=names[old], vdus=vdus)
    for old, rule in inner.decompositions.items():
        for option in rule.options.values():
            _add_option(builder, names[old], _renamed(option, names), rule.name, rule.origin)
    _add_option(builder, target, _renamed(whole, names), target, builder.vnfs[target].origin)
    # The outer chains already count the target in the latency objective. These are only limits.
    builder.chains += [
        replace(chain, path=renamed(chain.path), share=0.0)
        for chain in inner.chains
        if chain.max_latency_ms is not None or chain.max_jitter_ms is not None
    ]
    builder.locations += [
        replace(rule, targets=renamed(rule.targets or parts)) for rule in inner.locations
    ]
    builder.custom_policies += [
        replace(rule, targets=renamed(rule.targets or parts)) for rule in inner.custom_policies
    ]
    for affinity in inner.affinities:
        targets = tuple(each._replace(vnf=names[each.vnf], vdu=None) for each in affinity.targets)
        builder.affinities.append(replace(affinity, targets=targets))
    builder.warnings += inner.warnings
    builder.ignored += inner.ignored
    builder.check_limits(builder.vnfs[target].origin)


def _add_option(
    builder: ServiceBuilder, target: str, option: Option, name: str, origin: Origin | None
) -> None:
    rule = builder.decompositions.get(target, Decomposition(name, target, {}, origin))
    builder.decompositions[target] = replace(rule, options={**rule.options, option.name: option})


def _unique_names(builder: ServiceBuilder, target: str, inner: Service) -> dict[str, str]:
    """The name of each part in the outer service. It gets a prefix if its own name is taken."""
    names: dict[str, str] = {}
    for name in inner.vnfs:
        for candidate in (name, f"{target}.{name}", f"{target}.{inner.name}.{name}"):
            taken = candidate in builder.vnfs or candidate in builder.endpoints
            if not taken and (candidate == name or candidate not in inner.vnfs):
                names[name] = candidate
                break
        else:
            raise InputError(f"the name '{candidate}' is taken", inner.vnfs[name].origin)
    return names


def _renamed(option: Option, names: Mapping[str, str]) -> Option:
    parts = tuple(names[part] for part in option.parts)
    links = tuple(replace(a, source=names[a.source], target=names[a.target]) for a in option.links)
    return Option(option.name, parts, links, names[option.entry], names[option.exit])


def asks_for_substitution(node: Entity) -> bool:
    """Whether the node has the `substitute` (or `substitutable`) directive."""
    words = node.definition.texts("directives")
    return any(word.casefold().startswith("substitut") for word in words)


def find_substitutes(
    node: Entity, imported: Iterable[Template], library: TemplateLibrary
) -> list[Template]:
    """The imported templates that match the node, or else those in its folder and catalogues."""
    found = [template for template in imported if _matches(template, node)]
    if not found and (node.type != TYPE_OF["VNF"] or asks_for_substitution(node)):
        found = [each for each in library.containing(node.type) if _matches(each, node)]
    if not found and asks_for_substitution(node):
        cause = f"{node.name}: no template substitutes this {node.type}; import one"
        raise InputError(cause, node.origin)
    return [_with_inputs(template, node) for template in found]


def _matches(template: Template, node: Entity) -> bool:
    mappings = template.substitution
    if template.substituted_type not in node.lineage:
        return False
    for key in mappings:
        if key not in _MAPPING_KEYS:
            raise mappings.error(key, f"unknown key{did_you_mean(key, _MAPPING_KEYS)}")
    return all(
        text_of(node.properties.get(name)) in _accepted_values(condition, name)
        for condition in mappings.table("substitution_filter").sequence("properties").tables()
        for name in condition
    )


def _accepted_values(condition: Table, name: str) -> set[str]:
    if not isinstance(condition[name], dict | list):
        return {condition.text(name)}
    accepted = []
    for clause in condition.sequence(name).tables():
        for operator in clause:
            if operator not in ("equal", "valid_values"):
                raise clause.error(operator, "a filter can use equal and valid_values only")
            accepted.append(set(clause.texts(operator)))
    return set.intersection(*accepted) if accepted else set()


def _with_inputs(template: Template, node: Entity) -> Template:
    """Pass the node's properties to the template's inputs, by name or by its property mappings."""
    mapped = template.substitution.table("properties")
    inputs = {
        mapped.texts(name)[-1]: node.properties[name]
        for name in mapped
        if node.properties.get(name) is not None and isinstance(mapped[name], list) and mapped[name]
    }
    given = template.substituting(node)
    return replace(given, inputs={**given.inputs, **inputs})


def _entry_and_exit(template: Template, inner: Service, parts: tuple[str, ...]) -> tuple[str, str]:
    """The parts at which the abstract VNF's traffic enters and leaves."""
    links = [link for link in inner.links if link.source in parts and link.target in parts]
    sources = set(parts) - {link.target for link in links}
    sinks = set(parts) - {link.source for link in links}
    if len(inner.chains) == 1:
        first, *_, last = inner.chains[0].path
        sources = sources if len(sources) == 1 else {first}
        sinks = sinks if len(sinks) == 1 else {last}
    entry = _mapped_part(template, "capabilities", "input", parts, sources)
    exit = _mapped_part(template, "requirements", "output", parts, sinks)
    successors: dict[str, list[str]] = {}
    for link in inner.links:
        successors.setdefault(link.source, []).append(link.target)
    paths: list[tuple[str, ...]] = [(entry,)]
    for path in paths:
        paths += [(*path, part) for part in successors.get(path[-1], ()) if part not in path]
        require_at_most(len(paths), MAX_OPTION_PATHS, "paths through this option", template.origin)
    return entry, exit


def _mapped_part(
    template: Template, section: str, port: str, parts: tuple[str, ...], evident: set[str]
) -> str:
    """The part that a mapping section names, or else the only one that the graph allows."""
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
    return require_known(name, parts, f"{section}: no VNF is called", mappings.origin_of(section))
