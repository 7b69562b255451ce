"""A subscriber's bans, and the container runtime that fast set-up needs."""

from collections.abc import Iterator
from functools import partial

from nfv_placer.engine.constraints import Exclusion, Requirement
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules.editing import sites_where, with_subscriber
from nfv_placer.model.formatting import format_list
from nfv_placer.model.policies import Subscriber


def constraints(demand: Demand) -> Iterator[Exclusion]:
    subscriber, network = demand.service.subscriber, demand.network
    everything = range(len(demand.vnfs))
    if ban := subscriber.ban:
        allowed = sites_where(
            network, ("ban", ban), lambda site: site.name not in ban and site.provider not in ban
        )
        yield Exclusion(everything, allowed, lambda _: _ban(subscriber))
    if subscriber.fast_setup:
        allowed = sites_where(
            network, "fast", lambda site: site.runtimes is None or "container" in site.runtimes
        )
        yield Exclusion(everything, allowed, lambda _: _fast_setup(subscriber))


def requirements(problem: Problem) -> Iterator[Requirement]:
    subscriber = problem.services[0].subscriber
    if subscriber.ban:
        yield Requirement(_ban(subscriber), partial(with_subscriber, ban=()))
    if subscriber.fast_setup:
        yield Requirement(_fast_setup(subscriber), partial(with_subscriber, fast_setup=False))


def _ban(subscriber: Subscriber) -> str:
    return f"{subscriber.name}: ban on {format_list(subscriber.ban)}"


def _fast_setup(subscriber: Subscriber) -> str:
    return f"{subscriber.name}: fast_setup, which needs a site with containers"
