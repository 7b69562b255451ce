"""OSM's instantiation parameters as plain data, as `osm_config` keeps them for its writer."""

from collections.abc import Iterable, Mapping
from typing import Any

ACCOUNTS = ("vim_account", "vim-account", "vimAccountId")
# The key that identifies an entry, for each list of entries.
_IDENTIFIERS = {
    **dict.fromkeys(("vnf", "additionalParamsForVnf"), "member-vnf-index"),
    **dict.fromkeys(("vld", "netslice-vld", "internal-vld", "interface", "volume"), "name"),
    **dict.fromkeys(("vdu", "netslice-subnet"), "id"),
    "additionalParamsForVdu": "vdu_id",
    "additionalParamsForKdu": "kdu_name",
    "internal-connection-point": "id-ref",
}
_VARIABLES = ("additionalParams", "additionalParamsForNs", "additionalParamsForNsi")


def combined(parts: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Several sets of parameters as one, in which the later prevail. None of them is changed."""
    stated: dict[str, list[Any]] = {}
    for part in parts:
        for key, value in part.items():
            if value is not None:
                stated.setdefault(key, []).append(value)
    result: dict[str, Any] = {}
    for key, values in stated.items():
        if key in _IDENTIFIERS:
            if entries := _combined_entries(_IDENTIFIERS[key], values):
                result[key] = entries
        elif not all(isinstance(each, dict) for each in values):
            result[key] = values[-1]
        elif key in _VARIABLES:
            result[key] = {name: value for each in values for name, value in each.items()}
        else:
            result[key] = combined(values)
    return result


def _combined_entries(identifier: str, lists: list[Any]) -> list[dict[str, Any]]:
    by_name: dict[str, list[dict[str, Any]]] = {}
    for entry in (entry for listed in lists for entry in _entries(listed)):
        by_name.setdefault(str(entry.get(identifier)), []).append(entry)
    # OSM takes only text as a name, and YAML reads an unquoted index as a number.
    return [combined(entries) | {identifier: name} for name, entries in by_name.items()]


def without_accounts(config: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters without their members' VIM accounts, which a placement replaces."""
    members = [
        {key: value for key, value in each.items() if key not in ACCOUNTS}
        for each in _entries(config.get("vnf"))
    ]
    subnets = list(map(without_accounts, _entries(config.get("netslice-subnet"))))
    return {**config, "vnf": members, "netslice-subnet": subnets}


def entry_of(config: Mapping[str, Any], key: str, name: str | None) -> dict[str, Any]:
    """The entry of that name in one of the lists; empty if there is none."""
    entries = _entries(config.get(key))
    return next((each for each in entries if str(each.get(_IDENTIFIERS[key])) == name), {})


def subnets_of(vendor: Mapping[str, Any]) -> list[str]:
    """The ids of a slice's subnets; empty for any other service."""
    subnets = _entries(vendor.get("document", {}).get("netslice-subnet"))
    return [str(each["id"]).strip() for each in subnets]


def subnet_of(name: str, index: str) -> str | None:
    """The slice subnet of the VNF with that name and member index; None outside a slice."""
    return None if name == index else name.removesuffix(f".{index}")


def _entries(value: Any) -> list[dict[str, Any]]:
    listed = value if isinstance(value, list) else [value]
    return [each for each in listed if each and isinstance(each, dict)]
