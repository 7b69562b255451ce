"""Formats the result of `inspection.describe`."""

from collections.abc import Mapping
from typing import Any

from nfv_placer.cli.views.layout import View, count, labelled, named, number, size, table, text

Entry = Mapping[str, Any]
# Sites beyond this many are only counted. --json lists them all.
MAX_SITES = 12


def render(service: Entry) -> View:
    """Tables of the endpoints, VNFs, links, options, rules and allowed sites."""
    vnfs, links = service["vnfs"], service["links"]
    counts = f"{count(len(vnfs), 'VNF')}, {count(len(links), 'link')}"
    yield text((service["name"], "bold"), f"  {service['dialect']}, {counts}")
    endpoints = [_endpoint(name, each) for name, each in service["endpoints"].items()]
    yield from table(("Endpoint", "Mbps", "At"), endpoints, {"Mbps"})
    headers = ("VNF", "vCPUs", "Memory", "Storage", "Resources", "vCPUs from")
    yield from table(headers, [_vnf(name, vnf) for name, vnf in vnfs.items()], headers[1:4])
    rows = [
        (f"{link['from']} → {link['to']}", _figure(link, "mbps"), link["derivation"])
        for link in links
    ]
    yield from table(("Link", "Mbps", "Mbps from"), rows, {"Mbps"})
    options = [
        (f"{target} as {name}", ", ".join(option["parts"]), _onward(option))
        for target, options in service["decompositions"].items()
        for name, option in options.items()
    ]
    yield from table(("Option", "Parts", "Outbound Mbps"), options)
    rules = [(rule["name"], rule["text"]) for rule in service["rules"]]
    yield from table(("Rule", "Requires"), rules)
    sites = [(name, _sites(vnf["sites"])) for name, vnf in vnfs.items() if "sites" in vnf]
    yield from table(("VNF", "Allowed sites"), sites)
    if any(entry["varies"] for entry in (*vnfs.values(), *links)):
        remark = "A figure that varies is derived with the first options, unless others are named."
        yield from labelled([("", text((remark, "dim")))])


def _endpoint(name: str, endpoint: Entry) -> tuple[str, ...]:
    point = ", ".join(map(number, endpoint["coordinates"] or ()))
    if nearest := endpoint.get("attaches_to"):
        point += f", nearest to {nearest}"
    return name, number(endpoint["mbps"]), endpoint["location"] or point


def _vnf(name: str, vnf: Entry) -> tuple[str, ...]:
    if vnf["abstract"]:
        return name, "", "", "", "", vnf["derivation"]
    memory = "unknown" if vnf["memory_mib"] is None else size(vnf["memory_mib"])
    storage, resources = size(vnf["storage_mib"] or 0), named(vnf["resources"] or {})
    return name, _figure(vnf, "cpu"), memory, storage, resources, vnf["derivation"]


def _figure(entry: Entry, key: str) -> str:
    if entry[key] is not None:
        return number(entry[key])
    return "varies" if entry["varies"] else "unknown"


def _onward(option: Entry) -> str:
    return ", ".join(f"{number(mbps)} to {target}" for target, mbps in option["onward"].items())


def _sites(sites: Mapping[str, Entry]) -> str:
    labels = [
        f"{site} ({', '.join(booked['flavours'])})" if booked["flavours"] else site
        for site, booked in list(sites.items())[:MAX_SITES]
    ]
    more = f" and {len(sites) - MAX_SITES} more" if len(sites) > MAX_SITES else ""
    return ", ".join(labels) + more or "no site"
