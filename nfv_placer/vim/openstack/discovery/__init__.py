"""Reads what regions offer into an infrastructure file, and keeps all that its user wrote."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.infrastructure import Site
from nfv_placer.vim.openstack.cloud import Cloud, regions_of
from nfv_placer.vim.openstack.discovery.entries import site_entry
from nfv_placer.vim.openstack.discovery.findings import Findings, explore

__all__ = ["Discovered", "discover"]


class Discovered(NamedTuple):
    """A site's whole entry in the file, what it rests on, and what its user should know."""

    entry: dict[str, Any]
    findings: Findings
    notes: list[str]


def discover(
    clouds: Sequence[str],
    sites: Mapping[str, Site],
    entries: Mapping[str, Any],
    labels: Collection[str] | None = None,
) -> dict[str, Discovered]:
    """A site for each region of each CLOUD or CLOUD:REGION.

    `sites` and `entries` are the file's present ones, as read and as written. Servers that bear
    one of the `labels` (by default, any) count as free room, since the ledger has them booked.
    """
    targets: dict[str, dict[str, Any]] = {}
    for cloud, region, usual in (each for asked in clouds for each in _regions(asked)):
        name = _site_of(cloud, region, usual, sites, entries)
        vim = dict(sites[name].vim.settings) if name in sites else {}
        targets[name] = vim | {"cloud": cloud} | ({"region": region} if region else {})

    def discovered(name: str) -> Discovered:
        findings = explore(Cloud(name, targets[name]), labels)
        entry, notes = site_entry(entries.get(name) or {}, sites.get(name), targets[name], findings)
        return Discovered(entry, findings, notes)

    with ThreadPoolExecutor() as pool:
        return dict(zip(targets, pool.map(discovered, targets), strict=True))


def _regions(asked: str) -> Iterator[tuple[str, str | None, str]]:
    """Each cloud and region, with the name that a new site gets."""
    cloud, _, only = asked.partition(":")
    regions = regions_of(cloud)
    if only and len(regions) > 1 and only not in regions:
        hint = did_you_mean(only, map(str, regions))
        raise InputError(f"clouds.yaml lists no region '{only}' for {cloud}{hint}")
    for region in [only] if only else regions:
        yield cloud, region, cloud if regions == [region] else f"{cloud}-{region}"


def _site_of(
    cloud: str,
    region: str | None,
    usual: str,
    sites: Mapping[str, Site],
    entries: Mapping[str, Any],
) -> str:
    """The site that already stands for the region, whatever its user has called it."""
    implied = regions_of(cloud) == [region]
    for name, site in sites.items():
        vim = site.vim.settings
        same_region = str(vim["region"]) == region if "region" in vim else implied
        if site.vim.driver == "openstack" and vim.get("cloud", name) == cloud and same_region:
            return name
    if "vim" in (entries.get(usual) or {}):
        advice = f"rename it, or give a site the vim {{driver: openstack, cloud: {cloud}, ...}}"
        raise InputError(f"site '{usual}' already has another VIM; {advice}")
    return usual
