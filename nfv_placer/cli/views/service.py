"""What `inspection.describe` found."""

from collections.abc import Iterator, Mapping
from typing import Any

from rich.console import RenderableType

from nfv_placer.cli.views.layout import count, labelled, number, size, table, text

Entry = Mapping[str, Any]
# More sites than this are counted, not named. --json names them all.
MAX_SITES = 12


def render(service: Entry) -> Iterator[RenderableType]:
    vnfs, links = service["vnfs"], service["links"]
    counts = f"{count(len(vnfs), 'VNF')}, {count(len(links), 'link')}"
    yield text((service["name"], "bold"), f"  {service['dialect']}, {counts}")
    endpoints = [_endpoint(name, each) for name, each in service["endpoints"].items()]
    yield from table(("Endpoint", "Mbps", "At"), endpoints, {"Mbps"})
    headers = ("VNF", "vCPUs", "Memory", "Storage", "vCPUs from")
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
    yield from table(("Option", "Parts", "Sends on, in Mbps"), options)
    yield from table(("Rule", "Asks"), [(rule["name"], rule["text"]) for rule in service["rules"]])
    sites = [(name, _sites(vnf["sites"])) for name, vnf in vnfs.items() if "sites" in vnf]
    yield from table(("VNF", "May run at"), sites)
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
        return name, "", "", "", vnf["derivation"]
    memory = "unknown" if vnf["memory_mib"] is None else size(vnf["memory_mib"])
    return name, _figure(vnf, "cpu"), memory, size(vnf["storage_mib"] or 0), vnf["derivation"]


def _figure(entry: Entry, key: str) -> str:
    if entry[key] is not None:
        return number(entry[key])
    return "varies" if entry["varies"] else "unknown"


def _onward(option: Entry) -> str:
    return ", ".join(f"{number(mbps)} to {target}" for target, mbps in option["onward"].items())


def _sites(sites: Mapping[str, Entry]) -> str:
    named = [
        f"{site} ({', '.join(booked['flavours'])})" if booked["flavours"] else site
        for site, booked in list(sites.items())[:MAX_SITES]
    ]
    more = f" and {len(sites) - MAX_SITES} more" if len(sites) > MAX_SITES else ""
    return ", ".join(named) + more or "no site"
