"""Builds an Infrastructure from a parsed file: its sites, nodes, links and shared functions."""

import re
from collections.abc import Collection, Iterator
from math import inf
from typing import get_args

from nfv_placer.documents import Document, Items, Table, limits, plain
from nfv_placer.documents.blanks import blank_entries, see_also
from nfv_placer.documents.schema import validate
from nfv_placer.documents.tree import match_choice
from nfv_placer.inventory.datacentres import (
    HostCache,
    count_hosts,
    read_datacentre,
    read_ends,
    read_size,
)
from nfv_placer.inventory.spelling import Spellings
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.infrastructure import (
    Flavour,
    Function,
    Infrastructure,
    Node,
    PhysicalLink,
    Prices,
    Site,
    Vim,
)
from nfv_placer.model.matching import WrittenInfrastructure
from nfv_placer.model.names import split_list
from nfv_placer.model.resources import Resources, Runtime
from nfv_placer.model.vim_settings import unknown_settings

_MAX_BLANKS_SHOWN = 20
_MAY_BE_BLANK = ("images",)
_DRIVERS = ("mock", "openstack", "openbaton")
# A key that only says where a secret is kept, such as password_env, is allowed.
_SECRET_KEY = re.compile(
    r"(?i)(pass(word|wd|phrase)?|pwd|secret|token|credentials?|authorization"
    r"|(api|access|private|secret|ssh)[-_ ]?key)$"
)
_SECRET_IN_URL = re.compile(r"(?i)://[^/\s]*:[^\s]*@|[?&](password|token|secret|api_?key)=")


def read_infrastructure(document: Document) -> Infrastructure:
    """Validate a parsed infrastructure file and build the model. Raises InputError if invalid."""
    root = document.table()
    try:
        return _infrastructure(root, document)
    except InputError as error:
        raise see_also(error, blank_entries(root, _MAY_BE_BLANK)) from None


def _infrastructure(root: Table, document: Document) -> Infrastructure:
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
    entries = sites.tables()
    hosts = sum(map(count_hosts, entries.values()))
    limits.require_at_most(hosts, limits.HOSTS, "hosts", sites.origin)
    cache: HostCache = {}
    names = Spellings()
    for name in functions:
        names.define("function", name, functions.origin_of(name))
    built = {name: _site(name, entry, cache, names) for name, entry in entries.items()}
    routers = {name: _node(name, node, names) for name, node in nodes.tables().items()}
    warnings = [text for name in sites for text in _resource_warnings(built[name], entries[name])]
    warnings += [text for name in sites for text in _site_warnings(built[name], entries[name])]
    warnings += _missing_resources(functions, built.values())
    return WrittenInfrastructure(
        sites=built,
        nodes=routers,
        links=_links(links.tables(), sites | nodes),
        functions={name: _function(name, entry) for name, entry in functions.tables().items()},
        routing=root.choice("routing", ("any", "direct"), "any"),
        warnings=(*document.warnings, *_blanks(root), *names.warnings(), *warnings),
        origins=names.origins,
    )


def _blanks(root: Table) -> list[str]:
    """Warnings of entries without a value. A generated file may have very many."""
    found = list(blank_entries(root, _MAY_BE_BLANK))
    shown = found[:_MAX_BLANKS_SHOWN]
    more = len(found) - len(shown)
    return [*shown, f"{root.origin.file}: {more:,} more entries have no value"] if more else shown


def _node(name: str, node: Table, names: Spellings) -> Node:
    return Node(name, node.coordinates("coordinates"), names.single("provider", node, "provider"))


def _function(name: str, function: Table) -> Function:
    sizes = tuple(read_size(size, absent=0.0) for size in function.sequence("sizes").tables())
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
        a, b = read_ends(entry, places, "site or node")
        if a == b:
            raise entry.error("between", f"'{a}' is linked to itself")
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


def _site(name: str, site: Table, cache: HostCache, names: Spellings) -> Site:
    share = site.ratio("max_utilisation", 1.0)
    if share > 1:
        raise site.error("max_utilisation", f"{share:g} is above 1; write, for example, 0.8 or 80%")
    return Site(
        name,
        provider=names.single("provider", site, "provider"),
        coordinates=site.coordinates("coordinates"),
        capacity=read_size(site.table("capacity"), names=names),
        max_utilisation=share,
        price=_prices(site.table("price"), names),
        carbon=site.number("carbon", None),
        runtimes=_runtimes(site.sequence("runtimes")) if "runtimes" in site else None,
        images=_images(site, names),
        excluded_functions=names.listed("function", site, "excluded_functions", "excluded"),
        tags=names.listed("tag", site, "tags"),
        flavours=_flavours(site, names),
        datacentre=read_datacentre(site, cache, names),
        vim=_vim(site),
        image_minimums=_image_minimums(site),
    )


def _images(site: Table, names: Spellings) -> frozenset[str] | None:
    if "images" not in site:
        return None
    if isinstance(listed := site["images"], Table):
        found = {name: listed.origin_of(name) for name in listed}
    elif isinstance(listed, Items):
        found = {listed.text(index): listed.origin_of(index) for index in range(len(listed))}
    else:
        # An image's own name may hold a comma, so the whole text counts too.
        text = site.text("images")
        found = dict.fromkeys((text, *split_list(text)), site.origin_of("images"))
    return frozenset(names.note("image", name, origin) for name, origin in found.items())


def _image_minimums(site: Table) -> dict[str, Resources]:
    images = site["images"].tables() if isinstance(site.get("images"), Table) else {}
    return {
        name: Resources(0.0, image.mib("min_memory", 0.0), image.mib("min_disk", 0.0))
        for name, image in images.items()
        if image
    }


def _site_warnings(site: Site, entry: Table) -> Iterator[str]:
    """A warning for each unknown VIM setting, and for a size that is `{}` and so unlimited."""
    if isinstance(entry.get("vim"), Table):
        for key, text in unknown_settings(site.vim):
            yield f"{entry['vim'].origin_of(key)}: site '{site.name}': {text}"
    if entry.get("capacity") == {} and site.datacentre is None:
        yield f"{entry.origin_of('capacity')}: 'capacity' is empty, so it is unlimited"
    for rack in (entry, *entry.table("racks").values()):
        hosts = rack.table("hosts")
        if {} in hosts.values():
            name = next(name for name, host in hosts.items() if host == {})
            yield f"{hosts.origin_of(name)}: host '{name}' is empty, so it is unlimited"


def _missing_resources(functions: Table, sites: Collection[Site]) -> Iterator[str]:
    """A warning for each resource that a shared function's size needs, and that no site has."""
    available = {name for site in sites for name in site.capacity.named} if functions else ()
    for function, entry in functions.tables().items():
        for size in entry.sequence("sizes").tables():
            for name in (listed := size.table("resources")):
                if name not in available and listed.number(name):
                    cause = f"{function} needs '{name}', which no site has"
                    hint = did_you_mean(name, sorted(available))
                    yield f"{listed.origin_of(name)}: {cause}{hint}"


def _resource_warnings(site: Site, entry: Table) -> Iterator[str]:
    """A warning for each named resource that the entry states or prices, but the site lacks."""
    available = [name for name, count in site.capacity.named.items() if count]
    stated, priced = (entry.table(key).table("resources") for key in ("capacity", "price"))
    for listed in (stated, priced):
        for name in listed:
            if name in available or not listed.number(name):
                continue
            cause = (
                f"site '{site.name}' has a price for '{name}', but none of that resource"
                if listed is priced
                else f"site '{site.name}' cannot offer '{name}', since none of its hosts has it"
            )
            yield f"{listed.origin_of(name)}: {cause}{did_you_mean(name, available)}"


def _prices(price: Table, names: Spellings) -> Prices:
    listed, functions = price.table("functions"), dict[str, float]()
    for written in listed:
        name = names.unify("function", written, listed.origin_of(written), "priced")
        if functions.setdefault(name, listed.number(written)) != listed.number(written):
            raise listed.error(written, f"'{name}' has another price here already")
    return Prices(
        cpu=price.number("cpu", 0.0),
        memory=price.number("memory", 0.0),
        storage=price.number("storage", 0.0),
        functions=functions,
        resources=price.named_resources("resources", whole=False),
    )


def _runtimes(listed: Items) -> frozenset[Runtime]:
    def parse(value: object) -> list[Runtime]:
        return [match_choice(word, get_args(Runtime)) for word in split_list(str(value)) or [""]]

    return frozenset(each for index in range(len(listed)) for each in listed.read(index, parse))


def _flavours(site: Table, names: Spellings) -> tuple[Flavour, ...]:
    if not isinstance(site.get("flavours"), Items):
        named = site.table("flavours").tables()
        return tuple(
            Flavour(
                names.note("flavour", name, site["flavours"].origin_of(name)), _flavour_size(entry)
            )
            for name, entry in named.items()
        )
    flavours: dict[str, Flavour] = {}
    for entry in site.sequence("flavours").tables():
        size = _flavour_size(entry)
        name = entry.text("name", "-".join(f"{amount:g}" for amount in size if amount))
        if name in flavours:
            raise InputError(f"two flavours are called '{name}'", entry.origin)
        flavours[name] = Flavour(names.note("flavour", name, entry.origin_of("name")), size)
    return tuple(flavours.values())


def _flavour_size(flavour: Table) -> Resources:
    if "resources" in flavour:
        cause = "a flavour cannot have named resources; give them in the site's capacity or hosts"
        raise flavour.error("resources", cause)
    return read_size(flavour, absent=0.0)


def _vim(site: Table) -> Vim:
    is_name = isinstance(site.get("vim"), str)
    vim = Table({"driver": site["vim"]}, site.origin_of("vim")) if is_name else site.table("vim")
    _refuse_credentials(vim)
    for key in vim:
        if key not in ("driver", "cloud") and _is_typo(key.lower(), ("driver", "cloud")):
            raise vim.error(key, f"unknown key{did_you_mean(key, ('driver', 'cloud'))}")
    # A site that names a real VIM must not default to the mock because `driver` is missing.
    names_a_vim = vim.keys() & {"cloud", "region", "url", "pop", "type", "kind"}
    driver = (vim.text("driver") if names_a_vim else vim.text("driver", Vim().driver)).lower()
    # Any other name may belong to a plug-in.
    if driver not in _DRIVERS and _is_typo(driver, _DRIVERS):
        raise vim.error("driver", f"unknown driver '{driver}'{did_you_mean(driver, _DRIVERS)}")
    settings = {key: plain(value) for key, value in vim.items() if key != "driver"}
    names = {key: vim.text(key) for key in ("cloud", "pop") if key in vim}
    return Vim(driver, settings | names)


def _is_typo(word: str, known: tuple[str, ...]) -> bool:
    """Whether a word differs from a known one by about one letter."""
    return any(
        abs(len(word) - len(each)) <= 1
        and len(set(word) ^ set(each)) <= 2
        and did_you_mean(word, [each])
        for each in known
    )


def _refuse_credentials(settings: Table | Items) -> None:
    """The file is shared, and VIM settings are copied into fragments. Never echo the value."""
    for key, value in settings.items() if isinstance(settings, Table) else enumerate(settings):
        in_url = isinstance(value, str) and _SECRET_IN_URL.search(value)
        if in_url or _SECRET_KEY.search(str(key)):
            cause = "credentials do not belong in this file; use clouds.yaml or the environment"
            raise settings.error(key, cause)
        if isinstance(value, Table | Items):
            _refuse_credentials(value)
