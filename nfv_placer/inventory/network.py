"""The whole infrastructure file: sites, nodes, the links between them, and shared functions."""

from collections.abc import Collection
from math import inf

from nfv_placer.documents import Document, Table, limits
from nfv_placer.documents.schema import validate
from nfv_placer.inventory.datacentres import HostKinds, count_hosts, resources
from nfv_placer.inventory.sites import read_site, resource_warnings
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.infrastructure import Function, Infrastructure, Node, PhysicalLink


def read_infrastructure(document: Document) -> Infrastructure:
    """The infrastructure in a parsed file."""
    root = document.table()
    if "topology_template" in root:
        raise InputError("this is a service descriptor, not an infrastructure", document.origin)
    sites, nodes, functions = root.table("sites"), root.table("nodes"), root.table("functions")
    links = root.sequence("links")
    limits.require_at_most(len(sites) + len(nodes), limits.PLACES, "sites and nodes", sites.origin)
    limits.require_at_most(len(links), limits.PHYSICAL_LINKS, "links", links.origin)
    validate(root, "infrastructure")
    for name in nodes:
        if name in sites:
            raise nodes.error(name, "a site has this name too")
    for places in (sites, nodes):
        if "" in places:
            raise InputError("a name is empty", places.origin_of(""))
    hosts = sum(count_hosts(sites.table(name)) for name in sites)
    limits.require_at_most(hosts, limits.HOSTS, "hosts", sites.origin)
    kinds: HostKinds = {}
    read = {name: read_site(name, sites.table(name), kinds) for name in sites}
    warnings = [text for name in sites for text in resource_warnings(read[name], sites.table(name))]
    return Infrastructure(
        sites=read,
        nodes={name: _node(name, nodes.table(name)) for name in nodes},
        links=_links(links.tables(), {*sites, *nodes}),
        functions={name: _function(name, functions.table(name)) for name in functions},
        routing="direct" if root.choice("routing", ("any", "direct"), "") == "direct" else "any",
        warnings=(*document.warnings, *warnings),
    )


def _node(name: str, node: Table) -> Node:
    return Node(name, node.coordinates("coordinates"), node.text("provider", None))


def _function(name: str, function: Table) -> Function:
    sizes = tuple(resources(size, absent=0.0) for size in function.sequence("sizes").tables())
    return Function(name, sizes, function.integer("licences", None), function.ms("delay", 0.0))


def _links(entries: list[Table], places: Collection[str]) -> dict[str, PhysicalLink]:
    taken: set[str] = set()
    for entry in entries:
        if "name" in entry:
            if entry.text("name") in taken:
                raise entry.error("name", f"two links are called '{entry.text('name')}'")
            taken.add(entry.text("name"))
    links = {}
    repeats: dict[str, int] = {}
    for entry in entries:
        a, b = _ends(entry, places)
        name = entry.text("name", None)
        if name is None:
            name = pair = f"{a}--{b}"
            while name in taken:
                repeats[pair] = repeats.get(pair, 1) + 1
                name = f"{pair}#{repeats[pair]}"
            taken.add(name)
        links[name] = PhysicalLink(
            name,
            a,
            b,
            capacity_mbps=entry.mbps("capacity", inf),
            latency_ms=entry.ms("latency", 0.0),
            jitter_ms=entry.ms("jitter", 0.0),
            price=entry.number("price", 0.0),
            flat_price=entry.number("flat_price", 0.0),
            half_duplex=entry.flag("half_duplex", False),
        )
    return links


def _ends(link: Table, places: Collection[str]) -> tuple[str, str]:
    a, b = link.texts("between")
    for end in (a, b):
        if end not in places:
            cause = f"no site or node is called '{end}'{did_you_mean(end, sorted(places))}"
            raise link.error("between", cause)
    if a == b:
        raise link.error("between", f"'{a}' is linked to itself")
    return a, b
