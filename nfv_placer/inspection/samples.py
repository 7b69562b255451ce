"""A service's traffic under each of its options in turn.

The combinations of options can be too many to walk. Each option is therefore tried once, with
the first option of every other decomposition.
"""

from collections.abc import Mapping
from typing import NamedTuple

from nfv_placer.model.demands import traffic_of
from nfv_placer.model.service import Link, Option, Service
from nfv_placer.model.variants import resolve, top_level

Ends = tuple[str, str]


class Sample(NamedTuple):
    """The service with every option chosen. `label` names the choices that are not the first."""

    label: str
    options: Mapping[str, Option]
    service: Service
    inbound: Mapping[str, float]
    mbps: Mapping[Ends, float]

    def ends(self, link: Link) -> Ends:
        """Where a link starts and ends once abstract VNFs are opened up."""
        source, target = link.source, link.target
        while source in self.options:
            source = self.options[source].exit
        while target in self.options:
            target = self.options[target].entry
        return source, target

    def into(self, name: str) -> float | None:
        """The traffic into a VNF, abstract or not; None if these options leave it out."""
        while name in self.options:
            name = self.options[name].entry
        return self.inbound.get(name)


class Samples:
    def __init__(self, service: Service) -> None:
        self.service = service
        options = [
            (target, option)
            for target, rule in service.decompositions.items()
            for option in rule.options.values()
        ]
        # The first option that holds each part.
        self.owners = {
            part: (target, option.name) for target, option in options[::-1] for part in option.parts
        }
        self._by_label: dict[str, Sample] = {}
        self._sample({})
        self.by_option = {
            (target, option.name): self._sample(self._reaching(target, option.name))
            for target, option in options
        }
        self.all = list(self._by_label.values())
        links: dict[Ends, Link] = {}
        for link in (*service.links, *(link for _, option in options for link in option.links)):
            links.setdefault((link.source, link.target), link)
        self.links = list(links.values())

    def varies(self, name: str) -> bool:
        """Whether the traffic into a VNF, or into one that it is part of, depends on an option."""
        amounts = {round(mbps, 9) for each in self.all if (mbps := each.into(name)) is not None}
        return len(amounts) > 1 or (name in self.owners and self.varies(self.owners[name][0]))

    def _reaching(self, target: str, option: str) -> dict[str, str]:
        outer = self._reaching(*self.owners[target]) if target in self.owners else {}
        return {**outer, target: option}

    def _sample(self, forced: Mapping[str, str]) -> Sample:
        rules = self.service.decompositions
        chosen: dict[str, Option] = {}
        unusual = []
        pending = top_level(self.service)
        for name in pending:
            if name in rules:
                first = next(iter(rules[name].options))
                chosen[name] = rules[name].options[forced.get(name, first)]
                pending += chosen[name].parts
                if chosen[name].name != first:
                    unusual.append(f"{name} as {chosen[name].name}")
        label = " and ".join(unusual)
        if label not in self._by_label:
            service = resolve(self.service, {name: each.name for name, each in chosen.items()})
            traffic = traffic_of(service)
            ends = ((link.source, link.target) for link in service.links)
            mbps = dict(zip(ends, traffic.links, strict=True))
            self._by_label[label] = Sample(label, chosen, service, traffic.inbound, mbps)
        return self._by_label[label]
