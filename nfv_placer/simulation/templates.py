"""A workload made from an operator's own infrastructure file and descriptors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from random import Random
from typing import Any, NamedTuple, TypeVar

from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.names import origin_of
from nfv_placer.model.plan import Placement, Plan
from nfv_placer.model.service import Option, Service
from nfv_placer.simulation.workload import Workload

Linked = TypeVar("Linked", Service, Option)


class RequestTemplate(NamedTuple):
    """A descriptor, and how the requests drawn from it vary.

    Attributes:
        service: The descriptor's service.
        share: Its weight when a template is chosen.
        traffic: The range of the factor applied to its rates and fixed bandwidths.
        endpoints: By endpoint, the places to choose its location from. Empty means any place.
    """

    service: Service
    share: float = 1.0
    traffic: tuple[float, float] = (1.0, 1.0)
    endpoints: Mapping[str, tuple[str, ...]] = {}

    def draw(self, random: Random, places: Sequence[str], number: int) -> Service:
        """A request with random traffic and endpoints. Everything else is copied unchanged."""
        service, factor = self.service, random.uniform(*self.traffic)

        def scaled(owner: Linked) -> Linked:
            """A copy of a service or a decomposition option, with its fixed bandwidths scaled."""
            links = tuple(
                replace(link, bandwidth_mbps=link.bandwidth_mbps and factor * link.bandwidth_mbps)
                for link in owner.links
            )
            return replace(owner, links=links)

        endpoints = {}
        for name, endpoint in service.endpoints.items():
            if name in self.endpoints:
                place = random.choice(self.endpoints[name] or places)
                endpoint = replace(endpoint, location=place, coordinates=None)
            endpoints[name] = replace(endpoint, rate_mbps=factor * endpoint.rate_mbps)
        rules = {
            target: replace(rule, options={key: scaled(each) for key, each in rule.options.items()})
            for target, rule in service.decompositions.items()
        }
        name = f"{service.name}-{number}"
        return scaled(replace(service, name=name, endpoints=endpoints, decompositions=rules))


@dataclass(frozen=True)
class CustomWorkload(Workload):
    """Uses the given infrastructure and templates. `generator` provides whichever is missing."""

    generator: Workload | None
    given_infrastructure: Infrastructure | None
    templates: tuple[RequestTemplate, ...]

    def infrastructure(self, seed: int, network: Infrastructure | None) -> Infrastructure:
        """The given infrastructure, or else the generator's."""
        if self.given_infrastructure is not None:
            return self.given_infrastructure
        assert self.generator is not None
        return self.generator.infrastructure(seed, network)

    def requests(self, infrastructure: Infrastructure, seed: int, start: int) -> Iterator[Service]:
        """Requests drawn from the templates by their shares, or else the generator's."""
        if self.generator is not None and not self.templates:
            yield from self.generator.requests(infrastructure, seed, start)
            return
        shares, places = [each.share for each in self.templates], _candidate_places(infrastructure)
        for number in count(start):
            random = Random(f"own request {seed} {number}")
            yield random.choices(self.templates, shares)[0].draw(random, places, number)

    def samples(self, infrastructure: Infrastructure, seed: int) -> list[Service]:
        """One request from each template. Raises InputError if one names an unknown place."""
        for template in self.templates:
            for name, places in template.endpoints.items():
                for place in places:
                    if place not in infrastructure.places:
                        hint = did_you_mean(place, infrastructure.places)
                        cause = f"endpoints: {name}: no site or node is called '{place}'{hint}"
                        raise InputError(
                            f"{template.service.name}: {cause}", origin_of(place, None)
                        )
        candidates = _candidate_places(infrastructure)
        drawn = [each.draw(Random(0), candidates, 0) for each in self.templates]
        return drawn or super().samples(infrastructure, seed)

    def decide(
        self, services: Sequence[Service], infrastructure: Infrastructure, **planning: Any
    ) -> Plan:
        """Use the generator's method, if there is a generator."""
        decide = self.generator.decide if self.generator else super().decide
        return decide(services, infrastructure, **planning)

    def revenue(self, number: int, placement: Placement) -> float:
        """Use the generator's definition, if there is a generator."""
        revenue = self.generator.revenue if self.generator else super().revenue
        return revenue(number, placement)

    @property
    def more_figures(self) -> tuple[str, ...]:
        """The names of the generator's extra metrics."""
        return self.generator.more_figures if self.generator else ()

    def measures(self, service: Service, placement: Placement) -> Mapping[str, float]:
        """The generator's extra metrics."""
        return self.generator.measures(service, placement) if self.generator else {}


def _candidate_places(infrastructure: Infrastructure) -> list[str]:
    """The places with coordinates, if any, since a rule may limit the distance to an endpoint."""
    places = infrastructure.places
    return [name for name, place in places.items() if place.coordinates] or list(places)
