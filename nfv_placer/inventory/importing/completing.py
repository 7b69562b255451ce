"""From a survey to the content of an infrastructure file, saying how each gap was filled."""

from collections import Counter
from typing import Any

from nfv_placer.inventory.importing.latencies import fill_latencies
from nfv_placer.inventory.importing.survey import Connection, Facts, Survey, is_site
from nfv_placer.model.errors import InputError, did_you_mean

_NODE_FACTS = ("provider", "coordinates", "description")
_SITE_PRICES = ("cpu_price", "memory_price", "storage_price", "functions")
_OPTIONS = {"cpu": "--cpu", "memory": "--memory", "capacity": "--link-capacity"}


def content_of(survey: Survey) -> dict[str, Any]:
    _resolve_ends(survey)
    sites = {name: facts for name, facts in survey.places.items() if is_site(facts)}
    if not sites:
        raise InputError("the files hold no site that could run a VNF", survey.first_file)
    fill_latencies(survey)
    _fill_sites(sites, survey)
    _fill_links(survey)
    _report_shape(survey)
    nodes = {
        name: _node(name, each, survey) for name, each in survey.places.items() if name not in sites
    }
    return _filled(
        routing="direct" if survey.priced_links else None,
        sites={name: _site(facts) for name, facts in sites.items()},
        nodes=nodes,
        links=[_link(link) for link in survey.links],
    )


def _resolve_ends(survey: Survey) -> None:
    places = survey.places
    are_listed = bool(places)
    folded = {name.casefold(): name for name in reversed(places)}

    def resolved(end: str, link: Connection, may_be_new: bool) -> str:
        if end in places or end in survey.aliases:
            return end if end in places else survey.aliases[end]
        if name := folded.get(end.casefold()):
            survey.assume(f"'{end}' in a link means {name}")
            return name
        if not may_be_new:
            hint = (
                did_you_mean(end, places) or "; give it a row, of the kind 'node' if it runs no VNF"
            )
            raise InputError(f"no site or node is called '{end}'{hint}", link.origin)
        survey.require_room(len(places) + 1, 0, link.origin.file)
        places[end], folded[end.casefold()] = {}, end
        survey.assume("a place that only links name is a site", end)
        return end

    for links, may_be_new in ((survey.priced_links, True), (survey.links, not are_listed)):
        for link in links:
            link.a, link.b = resolved(link.a, link, may_be_new), resolved(link.b, link, may_be_new)
    if survey.priced_links:
        survey.assume("as in OSM, a virtual link takes one physical link at most (routing: direct)")
    every = survey.links + survey.priced_links
    if loops := [link.a for link in every if link.a == link.b]:
        survey.assume("a link from a place to itself carries nothing, and is left out", *loops)
    survey.links = [link for link in every if link.a != link.b]


def _fill_sites(sites: dict[str, Facts], survey: Survey) -> None:
    priced = {name for facts in sites.values() for name in facts.get("functions", ())}
    for name, facts in sites.items():
        if "price" in facts:
            facts.setdefault("cpu_price", facts["price"])
            survey.assume("a site's price is per vCPU")
        for key, value in survey.choices.site_defaults.items():
            facts.setdefault(key, value)
        if missing := sorted((priced | survey.unpriced) - facts.get("functions", {}).keys()):
            facts["excluded_functions"] = [*facts.get("excluded_functions", ()), *missing]
            for function in missing:
                survey.warn(f"a site with no price for {function} is excluded for it", name)
        for key in ("cpu", "memory"):
            if key not in facts:
                survey.assume(
                    f"a site's {key} is not given, so unlimited (see {_OPTIONS[key]})", name
                )
        if "driver" not in facts:
            text = "a site with a cloud is OpenStack" if "cloud" in facts else "a site is a mock"
            survey.assume(f"{text}, since no VIM driver is given")
    for key in _SITE_PRICES[:3]:
        _fill_price(key, sites, survey)
    if free := [name for name, facts in sites.items() if not facts.keys() & _SITE_PRICES]:
        survey.assume("a site has no price, so it is free (see --cpu-price)", *free)


def _fill_price(key: str, sites: dict[str, Facts], survey: Survey) -> None:
    """Counted as 0, a gap among prices would draw every VNF to that site."""
    highest = max((facts[key] for facts in sites.values() if key in facts), default=None)
    for name, facts in sites.items():
        if highest is not None and key not in facts:
            facts[key] = highest
            survey.warn(
                f"a site with no {key.replace('_', ' ')} gets the highest, {highest:g}", name
            )


def _fill_links(survey: Survey) -> None:
    names = Counter(link.facts.get("name") for link in survey.links)
    for link in survey.links:
        facts = link.facts
        if "price" in facts:
            facts.setdefault("mbps_price", facts["price"])
            survey.assume("a link's price is per Mbps; head the column 'flat price' if it is not")
        if "gbps_price" in facts:
            facts.setdefault("mbps_price", facts["gbps_price"] / 1000)
        for key, value in survey.choices.link_defaults.items():
            facts.setdefault(key, value)
        if "name" in facts and names[facts["name"]] > 1:
            survey.assume("a name that several links share is left out", facts.pop("name"))
        if "capacity" not in facts:
            text = f"a link's capacity is not given, so unlimited (see {_OPTIONS['capacity']})"
            survey.assume(text, link.label)
        if not facts.keys() & {"mbps_price", "flat_price"}:
            survey.assume("a link has no price, so it is free (see --link-price)", link.label)


def _report_shape(survey: Survey) -> None:
    import networkx as nx

    for name, facts in survey.places.items():
        if "coordinates" not in facts:
            what = "only one coordinate" if "half_located" in facts else "no coordinates"
            survey.assume(f"a place has {what}, so it is near nothing", name)
    pairs = Counter("--".join(sorted((link.a, link.b))) for link in survey.links)
    if parallel := [f"{pair} × {count}" for pair, count in pairs.items() if count > 1]:
        survey.assume("parallel links are kept apart, each with its own capacity", *parallel)
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(survey.places)
    graph.add_edges_from((link.a, link.b) for link in survey.links)
    mainland = max(nx.connected_components(graph), key=len)
    if cut_off := [name for name in survey.places if name not in mainland]:
        survey.assume("a place is kept, though no link joins it to the main network", *cut_off)


def _node(name: str, facts: Facts, survey: Survey) -> dict[str, Any]:
    if any(facts.get(key) for key in ("cpu", "memory", "storage", "price", *_SITE_PRICES)):
        survey.assume("a node runs no VNF, so its capacity and prices are not read", name)
    return _filled(**{key: facts.get(key) for key in _NODE_FACTS})


def _site(facts: Facts) -> dict[str, Any]:
    def size(key: str) -> str | None:
        return _quantity(facts.get(key), "MiB", "GiB", 1024)

    driver = facts.get("driver", "openstack" if "cloud" in facts else "")
    return _filled(
        **{key: facts.get(key) for key in _NODE_FACTS},
        capacity=_filled(cpu=facts.get("cpu"), memory=size("memory"), storage=size("storage")),
        max_utilisation=facts.get("max_utilisation"),
        price=_filled(**{key.removesuffix("_price"): facts.get(key) for key in _SITE_PRICES}),
        **{key: facts.get(key) for key in ("carbon", "runtimes", "images", "tags")},
        excluded_functions=facts.get("excluded_functions"),
        vim=_filled(driver=driver.lower().replace(" ", "") or None, cloud=facts.get("cloud")),
    )


def _link(link: Connection) -> dict[str, Any]:
    facts = link.facts
    return _filled(
        between=[link.a, link.b],
        name=facts.get("name"),
        description=facts.get("description"),
        capacity=_quantity(facts.get("capacity"), "Mbps", "Gbps", 1000),
        latency=_quantity(facts["latency"], "ms"),
        jitter=_quantity(facts.get("jitter"), "ms"),
        price=facts.get("mbps_price"),
        flat_price=facts.get("flat_price"),
        half_duplex=facts.get("half_duplex") or None,
    )


def _quantity(amount: float | None, unit: str, larger: str = "", factor: int = 0) -> str | None:
    if amount is None:
        return None
    if larger and amount and amount % factor == 0:
        amount, unit = amount / factor, larger
    return f"{amount:.0f} {unit}" if amount == int(amount) else f"{amount:.12g} {unit}"


def _filled(**entries: Any) -> dict[str, Any]:
    """The entries that say something, with whole numbers written as such."""
    return {
        key: int(value) if isinstance(value, float) and value.is_integer() else value
        for key, value in entries.items()
        if value is not None and value != {} and value != []
    }
