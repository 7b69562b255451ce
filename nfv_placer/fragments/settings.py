"""Reads the settings in a site's `vim` entry. A value of the wrong type raises `InputError`."""

from collections.abc import Mapping

from nfv_placer.fragments.fragment import Fragment
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Site

# The VIM's name for each network that a fragment does not create; None if the name is not set.
ExistingNetworks = dict[str, str | None]


def get_name(site: Site, key: str) -> str | None:
    """A setting that holds one name; None if it is not set."""
    value = site.vim.settings.get(key)
    return None if value is None else _as_name(site, key, value)


def get_names(site: Site, key: str) -> tuple[str, ...]:
    """A setting that holds one name or a list of names."""
    value = site.vim.settings.get(key)
    values = value if isinstance(value, list | tuple) else () if value is None else [value]
    return tuple(_as_name(site, key, each) for each in values)


def site_alias(site: Site, key: str) -> str:
    """An orchestrator's name for the site: the setting `key`, or else the site's own name."""
    return get_name(site, key) or site.name


def get_flag(site: Site, key: str, default: bool = False) -> bool:
    """A setting that is true or false."""
    value = site.vim.settings.get(key)
    word = str(default if value is None else value).lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise _invalid(site, key, "true or false")
    return word in ("true", "yes", "on")


def network_names(site: Site) -> dict[str, str]:
    """The `networks` setting: the VIM's name for each name in the descriptor."""
    table = site.vim.settings.get("networks") or {}
    if not isinstance(table, Mapping):
        raise _invalid(site, "networks", "a mapping of names to names")
    return {str(name): _as_name(site, f"networks.{name}", value) for name, value in table.items()}


def existing_networks(
    fragment: Fragment, transit_network: str | None, mapped: Mapping[str, str]
) -> ExistingNetworks:
    """`mapped` comes first, then the descriptor's name, then the transit network for a gateway."""
    found = {gateway.network: transit_network for gateway in fragment.gateways}
    account = site_alias(fragment.site, "vim_account")
    for name, network in fragment.networks.items():
        chosen = mapped.get(name) or mapped.get(network.written or name)
        here = network.settings.get("existing_by_account", {}).get(account)
        if existing := chosen or here or network.settings.get("existing"):
            found[name] = existing
    return found


def networks_of(fragment: Fragment) -> ExistingNetworks:
    """`existing_networks` under the settings of the fragment's site."""
    site = fragment.site
    return existing_networks(fragment, get_name(site, "transit_network"), network_names(site))


def _as_name(site: Site, key: str, value: object) -> str:
    if not isinstance(value, str | int) or isinstance(value, bool) or value == "":
        raise _invalid(site, key, "a name")
    return str(value)


def _invalid(site: Site, key: str, expected: str) -> InputError:
    return InputError(f"site {site.name}: vim.{key} must be {expected}")
