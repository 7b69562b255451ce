"""Reads SNDlib networks, in the native format and in XML."""

import re
from collections.abc import Iterator

from nfv_placer.documents import Items, Table, units
from nfv_placer.documents.xml_reader import XmlElement
from nfv_placer.inventory.importers.draft import DraftLink, NetworkDraft, clean_text
from nfv_placer.model.errors import InputError, Origin, did_you_mean
from nfv_placer.model.geography import Coordinates

_SECTIONS = ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS")
_NODE = re.compile(r"([^\s()]+)(?: \( (?:(\S+) (\S+) )?\))?")
# The id and ends; installed capacity and its cost; routing and set-up cost; then the modules.
_LINK = re.compile(r"(W) \( (W) (W) \) (W) W (W) W(?: \( ((?:W W )*)\))?".replace("W", r"[^\s()]+"))
# Where the XML format keeps each value.
_NODE_PATHS = {"x": "coordinates/x", "y": "coordinates/y"}
_LINK_PATHS = {
    "source": "source",
    "target": "target",
    "capacity": "preInstalledModule/capacity",
    "routing cost": "routingCost",
}
_UNITS = {f"{prefix}BITPERSEC": f"{prefix}bps" for prefix in ("", "K", "M", "G", "T")}
# Where each node is defined, by its name.
_Origins = dict[str, Origin]


def read_native(text: str, file: str, draft: NetworkDraft) -> None:
    """Add a network in the native text format to the draft."""
    sections: dict[str, list[tuple[str, Origin]]] = {name: [] for name in _SECTIONS}
    for section, line, origin in _lines(text, file):
        # Only the presence of demands and paths matters, and there can be millions.
        if section in _SECTIONS[:3] or not sections[section]:
            sections[section].append((line, origin))
            draft.check_size(len(sections["NODES"]), len(sections["LINKS"]), file)
    meta = Table((), Origin(file))
    for line, origin in sections["META"]:
        key, _, value = line.partition("=")
        meta.put(key.strip(), value.strip(), origin)
    nodes = [
        _record(_NODE, ("id", "x", "y"), *entry, "NAME ( LONGITUDE LATITUDE )")
        for entry in sections["NODES"]
    ]
    keys = ("id", "source", "target", "capacity", "routing cost", "modules")
    form = "ID ( SOURCE TARGET ) CAPACITY COST ROUTING_COST SETUP_COST ( MODULES )"
    links = [_record(_LINK, keys, *entry, form) for entry in sections["LINKS"]]
    for link in links:
        link["modules"] = Items(link.get("modules", "").split()[::2], link.origin)
    names = _add_places(nodes, file, draft, is_drawing=False)
    _add_links(links, names, meta, draft, has_demands=bool(sections["DEMANDS"]))


def _lines(text: str, file: str) -> Iterator[tuple[str, str, Origin]]:
    """Yield each record with its section. Brackets are separated by single spaces."""
    section, opened, depth = "", Origin(file), 0
    for number, written in enumerate(text.split("\n"), 1):
        words = written.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split()
        if not words or words[0].startswith("?"):
            continue
        origin, before = Origin(file, number), depth
        depth += words.count("(") - words.count(")")
        if before == 0:
            section, opened = words[0], origin
            if section not in _SECTIONS or words[1:] not in (["("], ["(", ")"]):
                hint = did_you_mean(section, _SECTIONS)
                raise InputError(f"expected a section such as 'NODES ('{hint}", origin)
        elif depth > 0:
            yield section, " ".join(words), origin
        elif words != [")"]:
            raise InputError("this line closes too many brackets", origin)
    if depth:
        raise InputError(f"the section {section} is never closed", opened)


def _record(
    pattern: re.Pattern[str], keys: tuple[str, ...], line: str, origin: Origin, form: str
) -> Table:
    if (match := pattern.fullmatch(line)) is None:
        raise InputError(f"expected {form}", origin)
    texts = zip(keys, match.groups(), strict=True)
    return Table({key: text for key, text in texts if text}, origin)


def read_xml(root: XmlElement, draft: NetworkDraft) -> None:
    """Add a network in the XML format to the draft."""

    def record(element: XmlElement, paths: dict[str, str]) -> Table:
        texts = {key: element.text_at(*path.split("/")) for key, path in paths.items()}
        filled = {key: text for key, text in texts.items() if text}
        return Table({"id": element.required("id"), **filled}, element.origin)

    nodes = [record(each, _NODE_PATHS) for each in root.below("node")]
    links = []
    for element in root.below("link"):
        links.append(record(element, _LINK_PATHS))
        modules = (module.text_at("capacity") for module in element.below("addModule"))
        links[-1]["modules"] = Items(modules, element.origin)
    meta = Table({"unit": root.text_at("meta", "unit")}, root.origin)
    is_drawing = any(n.attributes.get("coordinatesType") == "pixel" for n in root.below("nodes"))
    names = _add_places(nodes, root.origin.file, draft, is_drawing)
    _add_links(links, names, meta, draft, has_demands=any(root.below("demand")))


def _add_links(
    links: list[Table], names: _Origins, meta: Table, draft: NetworkDraft, has_demands: bool
) -> None:
    """Add the links between the named places. Each has an `id`, its ends and its values."""
    file = meta.origin.file
    unit = _UNITS[meta.choice("unit", _UNITS)] if meta.get("unit") else ""
    if not unit and links:
        draft.assume(f"{file}: it names no unit, so capacities are taken as Mbps")
    mbps = units.mbps(1, unit or "Mbps")
    for record in links:
        a, b = (clean_text(record.text(end)) for end in ("source", "target"))
        record.require_known("source", a, names, "node")
        record.require_known("target", b, names, "node")
        link = DraftLink(a, b, {"name": clean_text(record.text("id"))}, record.origin)
        modules = record.sequence("modules")
        capacity = record.number("capacity", 0.0)
        if not capacity and modules:
            capacity = max(modules.number(index) for index in range(len(modules)))
            text = "a link with no installed capacity gets that of its largest module"
            draft.assume(text, link.label)
        if capacity:
            link.fields["capacity"] = capacity * mbps
        if cost := record.number("routing cost", 0.0):
            link.fields["mbps_price"] = cost / mbps
            draft.assume(f"{file}: a routing cost is the link's price per unit of traffic")
        draft.links.append(link)
    if links:
        draft.assume(f"{file}: the costs of building links are not read")
    if has_demands:
        draft.assume(f"{file}: demands are not read, since traffic comes from descriptors")


def _add_places(nodes: list[Table], file: str, draft: NetworkDraft, is_drawing: bool) -> _Origins:
    """Add the nodes, which each have an `id` and perhaps `x` and `y`."""
    if not nodes:
        raise InputError("the network has no nodes", Origin(file))
    points = {
        node.text("id"): Coordinates(node.number("y", signed=True), node.number("x", signed=True))
        for node in nodes
        if "x" in node or "y" in node
    }
    if is_drawing or any(abs(y) > 90 or abs(x) > 180 for y, x in points.values()):
        points = {}
        draft.assume(f"{file}: its coordinates are those of a drawing, so they are not read")
    seen: _Origins = {}
    for node in nodes:
        name, point = clean_text(node.text("id")), points.get(node.text("id"))
        if name in seen:
            raise InputError(f"the node '{name}' is also on line {seen[name].line}", node.origin)
        seen[name] = node.origin
        draft.add_place(name, {} if point is None else {"coordinates": point})
    return seen
