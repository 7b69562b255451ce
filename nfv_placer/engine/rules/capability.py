"""What a VNF needs from its site: a runtime, its images, a type of VIM, a large enough flavour."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nfv_placer.engine.constraints import Exclusion, Requirement, exceeds
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules.editing import with_sites, with_vnf
from nfv_placer.model.formatting import format_list, format_number
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.service import Vnf
from nfv_placer.model.sizing import book_vnf, image_at, lists_flavours


class SiteCapability(NamedTuple):
    """One thing that a VNF needs: its wording, its test, and how to waive it."""

    text: str
    met: Callable[[Site], bool]
    waived: Callable[[Problem], Problem]


def _needs(vnf: Vnf) -> Iterator[SiteCapability]:
    if runtime := vnf.runtime:
        yield SiteCapability(
            f"a site with the {runtime} runtime",
            lambda site: site.runtimes is None or runtime in site.runtimes,
            lambda problem: with_vnf(problem, vnf.name, runtime=None),
        )
    if (drivers := vnf.vim_drivers) is not None:
        yield SiteCapability(
            f"a site whose VIM is {format_list(sorted(drivers), len(drivers), 'or')}",
            lambda site: site.vim.driver in drivers,
            lambda problem: with_vnf(problem, vnf.name, vim_drivers=None),
        )
    if imaged := [vdu for vdu in vnf.vdus if vdu.count and vdu.images]:
        images = sorted({" or ".join(vdu.images) for vdu in imaged})
        bare = tuple(replace(vdu, image=None, other_images=()) for vdu in vnf.vdus)
        yield SiteCapability(
            f"a site with the image {format_list(images, len(images))}",
            lambda site: all(image_at(vdu, site) for vdu in imaged),
            lambda problem: with_vnf(problem, vnf.name, vdus=bare),
        )
    if flavours := sorted(filter(None, vnf.needed_flavours)):
        sizeless = tuple(
            replace(vdu, cpu=0.0, memory_mib=0.0, flavour=None, flavour_required=False)
            if vdu.flavour in flavours
            else vdu
            for vdu in vnf.vdus
        )
        yield SiteCapability(
            f"a site with the flavour {format_list(flavours, len(flavours))}",
            partial(lists_flavours, vnf),
            lambda problem: with_vnf(problem, vnf.name, vdus=sizeless),
        )
    if function := vnf.function:

        def accepting(site: Site) -> Site:
            return replace(site, excluded_functions=site.excluded_functions - {function})

        yield SiteCapability(
            f"a site that does not exclude {function}",
            lambda site: function not in site.excluded_functions,
            lambda problem: with_sites(problem, accepting),
        )


def _is_restricted(site: Site) -> bool:
    return site.runtimes is not None or site.images is not None or bool(site.excluded_functions)


def constraints(demand: Demand) -> Iterator[Exclusion]:
    """Exclude the sites that lack a capability."""
    network = demand.network
    restricted = network.cached("choosy", lambda: any(map(_is_restricted, network.sites)))
    for number, vnf in enumerate(demand.vnfs):
        if restricted or vnf.vim_drivers is not None or not vnf.has_size:
            for need in _needs(vnf):
                allowed = network.sites_where(need.text, need.met)
                yield Exclusion([number], allowed, partial(_reason, vnf, need.text))
    for number in dict.fromkeys(vnf for vnf, _ in demand.oversized):
        allowed = np.ones(len(network.sites), bool)
        allowed[[site for vnf, site in demand.oversized if vnf == number]] = False
        yield Exclusion([number], allowed, partial(_no_flavour, demand, number))


def _no_flavour(demand: Demand, number: int, site: Site) -> str:
    """Why the site has no flavour for one of a VNF's servers."""
    vnf, listed = demand.vnfs[number], dict(site.flavours)
    cpu = {server.vdu: server.size.cpu for server in demand.servers[number]}
    for vdu in vnf.vdus:
        if not (vdu.count and vdu.flavour_required and listed):
            continue
        need = f"{vnf.name} must have the flavour {vdu.flavour}"
        if vdu.flavour not in listed:
            return f"{need}, which {site.name} does not list"
        if book_vnf(Vnf(vnf.name, (vdu,)), 0.0, site) is None:
            return f"{need}, which at {site.name} is too small for its image or its resources"
        if exceeds(cpu[vdu.name], max(has := listed[vdu.flavour].cpu, vdu.cpu or 0.0)):
            return (
                f"{need}, which has {format_number(has)} vCPUs at {site.name}, "
                f"and its traffic takes it to {format_number(cpu[vdu.name])}"
            )
    return _reason(vnf, "a site with a large enough flavour")


def _reason(vnf: Vnf, text: str, site: Site | None = None) -> str:
    return f"{vnf.name} needs {text}"


def requirements(problem: Problem) -> Iterator[Requirement]:
    """Each capability that some site lacks, and the sizes of the flavours."""
    sites = problem.infrastructure.sites.values()
    for vnf in problem.services[0].vnfs.values():
        for need in _needs(vnf):
            if not all(map(need.met, sites)):
                yield Requirement(_reason(vnf, need.text), need.waived)
        if required := sorted({vdu.flavour or "" for vdu in vnf.vdus if vdu.flavour_required}):
            vdus = tuple(replace(vdu, flavour_required=False) for vdu in vnf.vdus)
            text = f"{vnf.name} must have the flavour {format_list(required)}"
            yield Requirement(text, partial(with_vnf, name=vnf.name, vdus=vdus))
    if any(site.image_minimums for site in sites):
        waived = partial(with_sites, change=lambda site: replace(site, image_minimums={}))
        yield Requirement("the least memory and disk of the sites' images", waived)
    if any(site.flavours for site in sites):
        waived = partial(with_sites, change=lambda site: replace(site, flavours=()))
        yield Requirement("the sizes of the sites' flavours", waived)
