"""Completes a draft: fills in missing values, records each assumption, and formats the result."""

from collections import Counter
from math import atan2, cos, degrees, hypot, radians, sin
from statistics import median
from typing import Any

from nfv_placer.inventory.importers.draft import DraftLink, Fields, NetworkDraft, is_site
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.geography import Coordinates

_NODE_FIELDS = ("provider", "coordinates", "description")
_SITE_FIELDS = ("carbon", "runtimes", "images", "tags", "excluded_functions")
_SITE_PRICES = ("cpu_price", "memory_price", "storage_price", "functions")

# Light in glass travels at about two thirds of its speed in a vacuum.
KM_PER_MS = 200.0
DEFAULT_LATENCY_MS = 1.0


def build_content(draft: NetworkDraft) -> dict[str, Any]:
    """The content of an infrastructure file. Raises InputError if the draft has no site."""
    _resolve_ends(draft)
    sites = {name: fields for name, fields in draft.places.items() if is_site(fields)}
    if not sites:
        raise InputError("the files hold no site that could run a VNF", draft.first_file)
    _fill_latencies(draft)
    _fill_sites(sites, draft)
    _fill_links(draft)
    _report_topology(draft)
    nodes = {name: fields for name, fields in draft.places.items() if name not in sites}
    return _without_empty(
        routing="direct" if draft.priced_links else None,
        sites={name: _site(fields) for name, fields in sites.items()},
        nodes={name: _node(name, fields, draft) for name, fields in nodes.items()},
        links=[_link(link) for link in draft.links],
    )


def _resolve_ends(draft: NetworkDraft) -> None:
    """Replace each link's ends with the names of places, and drop self-loops."""
    places = draft.places
    are_listed = bool(places)
    folded = {name.casefold(): name for name in reversed(places)}

    def resolved(end: str, link: DraftLink, may_be_new: bool) -> str:
        if end in places or end in draft.aliases:
            return end if end in places else draft.aliases[end]
        if name := folded.get(end.casefold()):
            draft.assume(f"'{end}' in a link means {name}")
            return name
        if not may_be_new:
            hint = did_you_mean(end, places) or "; add a row for it (kind 'node' if it runs no VNF)"
            raise InputError(f"no site or node is called '{end}'{hint}", link.origin)
        draft.check_size(len(places) + 1, 0, link.origin.file)
        places[end], folded[end.casefold()] = {}, end
        draft.assume("a place that appears only in links is a site", end)
        return end

    for links, may_be_new in ((draft.priced_links, True), (draft.links, not are_listed)):
        for link in links:
            link.a, link.b = resolved(link.a, link, may_be_new), resolved(link.b, link, may_be_new)
    if draft.priced_links:
        draft.assume("as in OSM, a virtual link takes one physical link at most (routing: direct)")
    links = draft.links + draft.priced_links
    if loops := [link.a for link in links if link.a == link.b]:
        draft.assume("a link from a place to itself carries nothing, and is left out", *loops)
    draft.links = [link for link in links if link.a != link.b]


def _fill_sites(sites: dict[str, Fields], draft: NetworkDraft) -> None:
    priced = {name for fields in sites.values() for name in fields.get("functions", ())}
    for name, fields in sites.items():
        if "price" in fields:
            fields.setdefault("cpu_price", fields["price"])
            draft.assume("a site's price is per vCPU")
        fields.update(draft.options.site_defaults | fields)
        if missing := sorted((priced | draft.unpriced) - fields.get("functions", {}).keys()):
            fields["excluded_functions"] = [*fields.get("excluded_functions", ()), *missing]
            for function in missing:
                draft.warn(f"a site with no price for {function} is excluded for it", name)
        for key in ("cpu", "memory"):
            if key not in fields:
                draft.assume(f"a site's {key} is not given, so unlimited (see --{key})", name)
        if "driver" not in fields:
            text = "a site with a cloud is OpenStack" if "cloud" in fields else "a site is a mock"
            draft.assume(f"{text}, since no VIM driver is given")
    for key in _SITE_PRICES[:3]:
        _fill_price(key, sites, draft)
    if free := [name for name, fields in sites.items() if not fields.keys() & _SITE_PRICES]:
        draft.assume("a site has no price, so it is free (see --cpu-price)", *free)


def _fill_price(key: str, sites: dict[str, Fields], draft: NetworkDraft) -> None:
    """A missing price gets the highest one. A price of 0 would attract every VNF to that site."""
    highest = max((fields[key] for fields in sites.values() if key in fields), default=None)
    for name, fields in sites.items():
        if highest is not None and key not in fields:
            fields[key] = highest
            price = key.replace("_", " ")
            draft.warn(f"a site with no {price} gets the highest, {highest:g}", name)


def _fill_links(draft: NetworkDraft) -> None:
    names = Counter(link.fields.get("name") for link in draft.links)
    for link in draft.links:
        fields = link.fields
        if "price" in fields:
            fields.setdefault("mbps_price", fields["price"])
            draft.assume("a link's price is per Mbps; name the column 'flat price' if it is not")
        if "gbps_price" in fields:
            fields.setdefault("mbps_price", fields["gbps_price"] / 1000)
        fields.update(draft.options.link_defaults | fields)
        if "name" in fields and names[fields["name"]] > 1:
            draft.assume("a name that several links share is left out", fields.pop("name"))
        if "capacity" not in fields:
            text = "a link's capacity is not given, so unlimited (see --link-capacity)"
            draft.assume(text, link.label)
        if not fields.keys() & {"mbps_price", "flat_price"}:
            draft.assume("a link has no price, so it is free (see --link-price)", link.label)


def _report_topology(draft: NetworkDraft) -> None:
    import networkx as nx

    for name, fields in draft.places.items():
        if "coordinates" not in fields:
            what = "only one coordinate" if "half_located" in fields else "no coordinates"
            draft.assume(f"a place has {what}, so no distance to it is known", name)
    pairs = Counter("--".join(sorted((link.a, link.b))) for link in draft.links)
    if parallel := [f"{pair} × {count}" for pair, count in pairs.items() if count > 1]:
        draft.assume("parallel links are kept separate, each with its own capacity", *parallel)
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(draft.places)
    graph.add_edges_from((link.a, link.b) for link in draft.links)
    largest = max(nx.connected_components(graph), key=len)
    if isolated := [name for name in draft.places if name not in largest]:
        draft.assume("a place is kept, though no link joins it to the main network", *isolated)


def _node(name: str, fields: Fields, draft: NetworkDraft) -> dict[str, Any]:
    if any(fields.get(key) for key in ("cpu", "memory", "storage", "price", *_SITE_PRICES)):
        draft.assume("a node runs no VNF, so its capacity and prices are not read", name)
    return _without_empty(**{key: fields.get(key) for key in _NODE_FIELDS})


def _site(fields: Fields) -> dict[str, Any]:
    sizes = {key: _quantity(fields.get(key), "MiB", "GiB", 1024) for key in ("memory", "storage")}
    prices = {key.removesuffix("_price"): fields.get(key) for key in _SITE_PRICES}
    driver = fields.get("driver", "openstack" if "cloud" in fields else "").lower().replace(" ", "")
    return _without_empty(
        **{key: fields.get(key) for key in _NODE_FIELDS},
        capacity=_without_empty(cpu=fields.get("cpu"), **sizes),
        max_utilisation=fields.get("max_utilisation"),
        price=_without_empty(**prices),
        **{key: fields.get(key) for key in _SITE_FIELDS},
        vim=_without_empty(driver=driver or None, cloud=fields.get("cloud")),
    )


def _link(link: DraftLink) -> dict[str, Any]:
    fields = link.fields
    return _without_empty(
        between=[link.a, link.b],
        name=fields.get("name"),
        description=fields.get("description"),
        capacity=_quantity(fields.get("capacity"), "Mbps", "Gbps", 1000),
        latency=_quantity(fields["latency"], "ms"),
        jitter=_quantity(fields.get("jitter"), "ms"),
        price=fields.get("mbps_price"),
        flat_price=fields.get("flat_price"),
        half_duplex=fields.get("half_duplex") or None,
    )


def _quantity(amount: float | None, unit: str, larger: str = "", factor: int = 0) -> str | None:
    if amount is None:
        return None
    if larger and amount and amount % factor == 0:
        amount, unit = amount / factor, larger
    return f"{amount:.0f} {unit}" if amount == int(amount) else f"{amount:.12g} {unit}"


def _without_empty(**entries: Any) -> dict[str, Any]:
    """Drop the empty entries, and write whole numbers as integers."""
    return {
        key: int(value) if isinstance(value, float) and value.is_integer() else value
        for key, value in entries.items()
        if value is not None and value != {} and value != []
    }


def _fill_latencies(draft: NetworkDraft) -> None:
    """Estimate missing latencies from the round trip, the length, or the ends' coordinates."""
    for link in draft.links:
        if "round_trip" in link.fields and "latency" not in link.fields:
            link.fields["latency"] = link.fields["round_trip"] / 2
            draft.assume("latency is half the round trip")
    unknown = [link for link in draft.links if "latency" not in link.fields]
    points = _locate_places(draft) if unknown else {}
    detour = draft.options.detour
    factor = "" if detour == 1 else f" times {detour:g}"
    for link in unknown:
        if "length" in link.fields:
            km, basis = link.fields["length"], "the link's length"
        elif link.a in points and link.b in points:
            km = points[link.a].km_to(points[link.b]) * detour
            basis = f"the great-circle distance{factor}"
        else:
            continue
        link.fields["latency"] = round(km / KM_PER_MS, 4)
        draft.assume(f"latency is {basis} at {KM_PER_MS:g} km per ms", link.label)
    known = [link.fields["latency"] for link in draft.links if link.fields.get("latency")]
    fallback, basis = draft.options.link_defaults.get("latency"), "from --link-latency"
    if fallback is None:
        fallback = round(median(known), 4) if known else DEFAULT_LATENCY_MS
        basis = ("the median of the others" if known else "a guess") + "; see --link-latency"
    for link in unknown:
        if "latency" not in link.fields:
            link.fields["latency"] = fallback
            draft.warn(f"a link of unknown length gets {fallback:g} ms ({basis})", link.label)


def _locate_places(draft: NetworkDraft) -> dict[str, Coordinates]:
    """Coordinates by place. A node with none gets the centroid of its neighbours, if several."""
    places = draft.places
    points = {name: each["coordinates"] for name, each in places.items() if "coordinates" in each}
    neighbours: dict[str, dict[str, None]] = {name: {} for name in places}
    for link in draft.links:
        neighbours[link.a][link.b] = neighbours[link.b][link.a] = None
    pending = list(places)
    for name in pending:
        if name in points or is_site(places[name]):
            continue
        nearby = [points[other] for other in neighbours[name] if other in points]
        if len(nearby) > 1:
            points[name] = _centroid(nearby)
            pending += neighbours[name]
            draft.assume("for latency, an unlocated node is put between its neighbours", name)
    return points


def _centroid(points: list[Coordinates]) -> Coordinates:
    """The mean of the points as vectors, which is also correct across the date line."""
    x = sum(cos(radians(lat)) * cos(radians(lon)) for lat, lon in points)
    y = sum(cos(radians(lat)) * sin(radians(lon)) for lat, lon in points)
    z = sum(sin(radians(lat)) for lat, _ in points)
    return Coordinates(degrees(atan2(z, hypot(x, y))), degrees(atan2(y, x)))
