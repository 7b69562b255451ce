"""What a site's `vim:` entry tells the writers."""

from collections.abc import Mapping

from nfv_placer.fragments.fragment import Fragment
from nfv_placer.model.errors import InputError
from nfv_placer.model.formatting import format_list
from nfv_placer.model.infrastructure import Site


def text(site: Site, key: str) -> str | None:
    value = site.vim.settings.get(key)
    return None if value is None else _as_name(site, key, value)


def switch(site: Site, key: str, default: bool) -> bool:
    value = site.vim.settings.get(key)
    if value is None:
        return default
    word = str(value).lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise _fault(site, key, "true or false")
    return word in ("true", "yes", "on")


def names(site: Site, key: str) -> dict[str, str]:
    table = site.vim.settings.get(key) or {}
    if not isinstance(table, Mapping):
        raise _fault(site, key, "a mapping of names to names")
    return {str(name): _as_name(site, f"{key}.{name}", value) for name, value in table.items()}


def existing_networks(
    fragment: Fragment, transit_network: str | None, mapped: Mapping[str, str]
) -> dict[str, str | None]:
    """The VIM's name for each network that the fragment does not create; None when it is unknown.

    A network that leaves the site is the site's transit network, unless it is mapped to another.
    """
    found = {gateway.network: transit_network for gateway in fragment.gateways}
    for name, network in fragment.networks.items():
        if existing := mapped.get(name) or mapped.get(network.written or name):
            found[name] = existing
    return found


def networks_of(fragment: Fragment) -> dict[str, str | None]:
    """The existing networks that the site's own settings name."""
    site = fragment.site
    return existing_networks(fragment, text(site, "transit_network"), names(site, "networks"))


def lacking_transit(fragment: Fragment, existing: Mapping[str, str | None]) -> list[str]:
    """A sentence if traffic leaves the site and no network is named for it."""
    places = dict.fromkeys(
        peer.place
        for gateway in fragment.gateways
        if existing[gateway.network] is None
        for peer in gateway.peers
    )
    if not places:
        return []
    return [
        f"no network is named for the traffic with {format_list(places)}; "
        f"set vim.transit_network at {fragment.site.name}"
    ]


def lacking_images(fragment: Fragment, default: str | None) -> list[str]:
    """A sentence if a server has no image, and the site no default."""
    bare = [
        name
        for name, member in fragment.members.items()
        if not all(server.image or default for server in member.servers)
    ]
    if not bare:
        return []
    return [
        f"no image is named for {format_list(bare)}; "
        f"give one in the descriptor, or set vim.image at {fragment.site.name}"
    ]


def _as_name(site: Site, key: str, value: object) -> str:
    if not isinstance(value, str | int) or isinstance(value, bool) or value == "":
        raise _fault(site, key, "a name")
    return str(value)


def _fault(site: Site, key: str, expected: str) -> InputError:
    return InputError(f"site {site.name}: vim.{key} must be {expected}")
