"""One site of the infrastructure file."""

import re
from collections.abc import Iterator
from typing import get_args

from nfv_placer.documents import Items, Table, plain
from nfv_placer.inventory.datacentres import HostKinds, read_datacentre, resources
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.infrastructure import Flavour, Prices, Site, Vim
from nfv_placer.model.resources import Resources, Runtime

_DRIVERS = ("mock", "openstack", "openbaton")
# A key that only says where a secret is kept, such as password_env, is welcome.
_SECRET_KEY = re.compile(
    r"(?i)(pass(word|wd|phrase)?|pwd|secret|token|credentials?|authorization"
    r"|(api|access|private|secret|ssh)[-_ ]?key)$"
)
_SECRET_IN_URL = re.compile(r"(?i)://[^/\s]*:[^\s]*@|[?&](password|token|secret|api_?key)=")


def read_site(name: str, site: Table, kinds: HostKinds) -> Site:
    share = site.ratio("max_utilisation", 1.0)
    if share > 1:
        raise site.error("max_utilisation", f"{share:g} is above 1; write, say, 0.8 or 80%")
    return Site(
        name,
        provider=site.text("provider", None),
        coordinates=site.coordinates("coordinates"),
        capacity=resources(site.table("capacity")),
        max_utilisation=share,
        price=_prices(site.table("price")),
        carbon=site.number("carbon", None),
        runtimes=_runtimes(site.sequence("runtimes")) if "runtimes" in site else None,
        images=frozenset(site.texts("images")) if "images" in site else None,
        excluded_functions=frozenset(site.texts("excluded_functions")),
        tags=frozenset(site.texts("tags")),
        flavours=_flavours(site),
        datacentre=read_datacentre(site, kinds),
        vim=_vim(site),
    )


def resource_warnings(site: Site, entry: Table) -> Iterator[str]:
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


def _prices(price: Table) -> Prices:
    functions = price.table("functions")
    return Prices(
        cpu=price.number("cpu", 0.0),
        memory=price.number("memory", 0.0),
        storage=price.number("storage", 0.0),
        functions={name: functions.number(name) for name in functions},
        resources=price.named_resources("resources", whole=False),
    )


def _runtimes(listed: Items) -> frozenset[Runtime]:
    return frozenset(listed.choice(index, get_args(Runtime)) for index in range(len(listed)))


def _flavours(site: Table) -> tuple[Flavour, ...]:
    if not isinstance(site.get("flavours"), Items):
        named = site.table("flavours")
        return tuple(Flavour(name, _flavour_size(named.table(name))) for name in named)
    flavours: dict[str, Flavour] = {}
    for entry in site.sequence("flavours").tables():
        size = _flavour_size(entry)
        name = entry.text("name", "-".join(f"{amount:g}" for amount in size if amount))
        if name in flavours:
            raise InputError(f"two flavours are called '{name}'", entry.origin)
        flavours[name] = Flavour(name, size)
    return tuple(flavours.values())


def _flavour_size(flavour: Table) -> Resources:
    if "resources" in flavour:
        cause = (
            "a flavour cannot have named resources; list them under the site's capacity or hosts"
        )
        raise flavour.error("resources", cause)
    return resources(flavour, absent=0.0)


def _vim(site: Table) -> Vim:
    if isinstance(site.get("vim"), str):
        vim = Table({"driver": site["vim"]}, site.origin_of("vim"))
    else:
        vim = site.table("vim")
    if not vim:
        return Vim()
    _refuse_credentials(vim)
    for key in vim:
        if key not in ("driver", "cloud") and _is_slip(key, ("driver", "cloud")):
            raise vim.error(key, f"unknown key{did_you_mean(key, ('driver', 'cloud'))}")
    # A site that names a real VIM must not turn into a mock for want of a line.
    names_a_vim = vim.keys() & {"cloud", "region", "url", "pop", "type", "kind"}
    driver = (vim.text("driver") if names_a_vim else vim.text("driver", Vim().driver)).lower()
    # Any other name may be a plug-in's.
    if driver not in _DRIVERS and _is_slip(driver, _DRIVERS):
        raise vim.error("driver", f"unknown driver '{driver}'{did_you_mean(driver, _DRIVERS)}")
    settings = {key: plain(value) for key, value in vim.items() if key != "driver"}
    names = {key: vim.text(key) for key in ("cloud", "pop") if key in vim}
    return Vim(driver, settings | names)


def _is_slip(word: str, known: tuple[str, ...]) -> bool:
    """Whether a word differs from a known one by about a letter."""
    return any(
        abs(len(word) - len(each)) <= 1
        and len(set(word) ^ set(each)) <= 2
        and did_you_mean(word, [each])
        for each in known
    )


def _refuse_credentials(settings: Table | Items) -> None:
    """The file is shared, and its settings reach fragments. The message never holds the value."""
    for key, value in settings.items() if isinstance(settings, Table) else enumerate(settings):
        if _SECRET_KEY.search(str(key)) or (
            isinstance(value, str) and _SECRET_IN_URL.search(value)
        ):
            cause = "credentials do not belong in this file; use clouds.yaml or the environment"
            raise settings.error(key, cause)
        if isinstance(value, Table | Items):
            _refuse_credentials(value)
