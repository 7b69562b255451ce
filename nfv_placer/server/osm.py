"""Answers like OSM's placement module, PLA: one VIM account for each member of an NSD."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

from nfv_placer.descriptors.dialects.osm.common import beside_descriptors
from nfv_placer.descriptors.dialects.osm.parameters import apply_parameters
from nfv_placer.documents import Table
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.ignored import refuse_ignored
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.policies import Location
from nfv_placer.model.rules import refuse_unsupported, stated_rules
from nfv_placer.model.service import Service, Vdu, Vnf
from nfv_placer.model.sizing import is_sized
from nfv_placer.planner import place
from nfv_placer.planner.job import Settings

# The reply lists the NSD's members, so it cannot express an option's parts or a shared instance.
SUPPORTED_RULES = frozenset(
    {"latency", "jitter", "location", "affinity", "budget", "ban", "fast_setup"}
    | {"runtime", "vim_drivers", "image", "resources", "flavour", "volumes", "soft_affinity"}
)


def place_for_osm(
    service: Service,
    parameters: Sequence[Table],
    infrastructure: Infrastructure,
    *,
    fail_on_ignored: bool = False,
    **planning: Unpack[Settings],
) -> dict[str, Any]:
    """Place a service, and return PLA's reply. A refusal has no VNFs, and a `reason`.

    Later instantiation `parameters` override earlier ones.

    Raises:
        InputError: With `fail_on_ignored`, the service or a parameter would not be honoured.
        UnsupportedRuleError: A reply of VIM accounts cannot express one of the service's rules.
    """
    operation = None
    for each in parameters:
        if each.get("validVimAccounts") == []:
            raise each.error("validVimAccounts", "list an account, or leave this out to allow all")
        service = apply_parameters(service, beside_descriptors(each))
        operation = each.text("nslcmopId", operation)
    if fail_on_ignored:
        refuse_ignored([service])
    notes = list(service.warnings)
    # Custom rules restrict sites and routes only, and `place` enforces them.
    custom = {policy.type for policy in service.custom_policies}
    refuse_unsupported(service, "a reply of VIM accounts", SUPPORTED_RULES | custom)
    if inside := _rules_inside_sites(service):
        rules = format_list(inside, len(inside))
        notes.append(f"the reply names only VIM accounts, so OSM must enforce {rules}")
    accounts = _VimAccounts(infrastructure, notes)
    locations = tuple(map(accounts.to_sites, service.locations))
    vnfs = {name: _with_known_size(vnf, infrastructure) for name, vnf in service.vnfs.items()}
    if unsized := [name for name, vnf in vnfs.items() if vnf is not service.vnfs[name]]:
        notes.append(f"capacity is not checked for {format_list(unsized)}: no VNFD states the size")
    plan = place([replace(service, vnfs=vnfs, locations=locations)], infrastructure, **planning)
    placement = plan.admitted.get(service.name)
    # A slice's subnets may use the same indexes, so its members are given as SUBNET.INDEX.
    is_slice = service.dialect == "osm-slice"
    members = [
        {
            "vimAccountId": accounts.of(placed.site, name),
            "member-vnf-index": name if is_slice else vnfs[name].vendor.get("member_index", name),
        }
        for name, placed in (placement.vnfs.items() if placement else ())
    ]
    reply: dict[str, Any] = {"nslcmopId": operation, "vnf": members}
    verdict = (
        {"cost": round(placement.cost.total, 9)}
        if placement
        else {"reason": plan.refused[service.name].reason}
    )
    return {
        "placement": reply,
        "status": plan.status,
        **verdict,
        "notes": [*notes, *plan.notes],
        "ignored": [each._asdict() for each in service.ignored],
    }


def _rules_inside_sites(service: Service) -> list[str]:
    """The rules and demands that the chosen sites can meet, but the reply cannot convey."""
    names = [rule.name for rule in service.affinities if rule.scope not in ("provider", "site")]
    names += [rule.name for rule in service.locations if rule.zones or rule.hosts]
    names += [rule.label for rule in stated_rules(service) if rule.kind == "resources"]
    return list(dict.fromkeys(names))


class _VimAccounts:
    """Maps VIM accounts to sites. A site matches its name, its `vim_account` and its `vim_id`."""

    def __init__(self, infrastructure: Infrastructure, notes: list[str]) -> None:
        self._notes = notes
        self._sites = {name: name for name in infrastructure.sites}
        # The reply spells each account as the request did. Keyed by pinned VNF (or None) and site.
        self._spelling: dict[tuple[str | None, str], str] = {}
        for key in "vim_id", "vim_account":
            for name, site in infrastructure.sites.items():
                if (account := site.vim.settings.get(key)) is not None:
                    self._sites[str(account)] = name
                    self._spelling[None, name] = str(account)

    def to_sites(self, rule: Location) -> Location:
        """The rule, with site names in place of accounts."""
        if rule.sites is None:
            return rule
        known = {each: self._sites[each] for each in rule.sites if each in self._sites}
        if unknown := [each for each in rule.sites if each not in known]:
            problem = f"no site has the VIM account {format_list(unknown)}"
            if not known:
                hint = did_you_mean(unknown[0], self._sites) or "; set vim.vim_account at its site"
                raise InputError(problem + hint, rule.origin)
            self._notes.append(f"{problem}, so nothing is placed there")
        for account, site in known.items():
            self._spelling |= {(vnf, site): account for vnf in rule.targets or (None,)}
        return replace(rule, sites=tuple(dict.fromkeys(known.values())))

    def of(self, site: str, vnf: str) -> str:
        """The account to give in the reply for a VNF at a site."""
        return self._spelling.get((vnf, site)) or self._spelling.get((None, site), site)


def _with_known_size(vnf: Vnf, infrastructure: Infrastructure) -> Vnf:
    """PLA needs no VNFD, so here, and only here, an unknown size counts as zero."""
    if is_sized(vnf, infrastructure.sites.values()):
        return vnf
    vdus = vnf.vdus or (Vdu(vnf.name, None),)
    known = (replace(vdu, cpu=vdu.cpu or 0.0, memory_mib=vdu.memory_mib or 0.0) for vdu in vdus)
    return replace(vnf, vdus=tuple(known))
