"""The subscriber's terms: banned sites and providers, and containers for fast set-up."""

from collections.abc import Iterator
from functools import partial

from nfv_placer.engine.constraints import Exclusion, Requirement
from nfv_placer.engine.data.demand import Demand
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.rules.editing import with_subscriber
from nfv_placer.model.formatting import format_list
from nfv_placer.model.policies import Subscriber


def constraints(demand: Demand) -> Iterator[Exclusion]:
    """Exclude the banned sites and, for fast set-up, the sites without containers."""
    subscriber, network = demand.service.subscriber, demand.network
    everything = range(len(demand.vnfs))
    if ban := subscriber.ban:
        allowed = network.sites_where(
            ("ban", ban), lambda site: site.name not in ban and site.provider not in ban
        )
        yield Exclusion(everything, allowed, lambda _: _ban(subscriber))
    if subscriber.fast_setup:
        allowed = network.sites_where(
            "fast", lambda site: site.runtimes is None or "container" in site.runtimes
        )
        yield Exclusion(everything, allowed, lambda _: _fast_setup(subscriber))


def requirements(problem: Problem) -> Iterator[Requirement]:
    """One for each of the two terms that is set."""
    subscriber = problem.services[0].subscriber
    if subscriber.ban:
        yield Requirement(_ban(subscriber), partial(with_subscriber, ban=()))
    if subscriber.fast_setup:
        yield Requirement(_fast_setup(subscriber), partial(with_subscriber, fast_setup=False))


def _ban(subscriber: Subscriber) -> str:
    return f"{subscriber.name}: ban on {format_list(subscriber.ban)}"


def _fast_setup(subscriber: Subscriber) -> str:
    return f"{subscriber.name}: fast_setup, which needs a site with containers"
