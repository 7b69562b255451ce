"""OSM's instantiation parameters as plain data, as `osm_config` keeps them for its writer."""

from collections.abc import Mapping
from typing import Any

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


def merged(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Both sets of parameters, in which the later prevail. Neither is changed."""
    result = dict(earlier)
    for key, value in later.items():
        before = result.get(key)
        if key in _IDENTIFIERS:
            entries: dict[str, dict[str, Any]] = {}
            for entry in (*_entries(before), *_entries(value)):
                name = str(entry.get(_IDENTIFIERS[key]))
                # OSM takes only text as a name, and YAML reads an unquoted index as a number.
                entries[name] = merged(entries.get(name, {}), entry | {_IDENTIFIERS[key]: name})
            if entries:
                result[key] = list(entries.values())
        elif isinstance(before, dict) and isinstance(value, dict):
            result[key] = before | value if key in _VARIABLES else merged(before, value)
        elif value is not None:
            result[key] = value
    return result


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
