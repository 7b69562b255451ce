"""A provider's policy, and the reader of its file."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from pathlib import Path
from typing import Literal, NamedTuple, get_args

import numpy as np

from nfv_placer.documents import Table, read_document
from nfv_placer.documents.schema import validate
from nfv_placer.federation.messages import MAX_PLACES
from nfv_placer.federation.peers import Peer, read_peer
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.goal import congestion_weight
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.subsets import RevenueModel
from nfv_placer.planner.job import check_objective
from nfv_placer.strategies import STRATEGIES

Disclosure = Literal["sites", "peering_points"]

CURVES: Mapping[str, Callable[[float], float]] = {
    "queue": congestion_weight,
    "linear": lambda share: share,
    "quadratic": lambda share: share**2,
    "exponential": lambda share: 100**share,
}


class Neighbour(NamedTuple):
    """A provider to relay to, and the peering point `at` which the two meet."""

    peer: Peer
    at: str


@dataclass(frozen=True)
class ProviderPolicy:
    """What a provider discloses and accepts.

    Attributes:
        provider: Its public name.
        peering_points: The places where traffic may enter and leave.
        disclose: Whether it shows its sites, or only its peering points.
        curve: A name in `CURVES`, or the weights at even steps from idle to full.
        step: Utilisation is rounded down to a multiple of this before the curve is applied.
        withdraw_above: Sites and links with a higher utilisation are not offered.
        objective: For mapping segments.
        strategy: For mapping segments.
        time_limit: For mapping a segment, in seconds.
        revenue_model: Decides what it keeps of a relayed request.
        neighbours: To whom it relays the rest, in order of preference.
    """

    provider: str
    peering_points: tuple[str, ...]
    disclose: Disclosure = "sites"
    curve: str | tuple[float, ...] = "queue"
    step: float = 0.05
    withdraw_above: float = 0.9
    objective: str = "cost"
    strategy: str = "exact"
    time_limit: float = 2.0
    revenue_model: RevenueModel = field(default_factory=RevenueModel)
    neighbours: tuple[Neighbour, ...] = ()

    def weight(self, utilisation: float) -> float:
        """The congestion weight to advertise for a utilisation."""
        share = self.step * int(min(utilisation, self.withdraw_above) / self.step + 1e-9)
        if isinstance(self.curve, str):
            return round(CURVES[self.curve](share), 9)
        return round(float(np.interp(share, np.linspace(0, 1, len(self.curve)), self.curve)), 9)

    def disclosed(self, infrastructure: Infrastructure) -> list[str]:
        """The places that it advertises, sorted."""
        sites = infrastructure.sites if self.disclose == "sites" else ()
        return sorted({*sites, *self.peering_points})


def load_policy(path: str | os.PathLike[str], infrastructure: Infrastructure) -> ProviderPolicy:
    """Read a policy file. Raises `InputError` with the file and line."""
    root, folder, default = read_document(path).table(), Path(path).parent, ProviderPolicy("", ())
    validate(root, "federation", "provider")
    points = root.texts("peering_points")
    for index, point in enumerate(points):
        if point not in infrastructure.places:
            hint = did_you_mean(point, infrastructure.places)
            raise root.sequence("peering_points").error(
                index, f"no site or node is called '{point}'{hint}"
            )
    for key, names in ("provider", [root.text("provider")]), ("peering_points", points):
        if any("/" in name or not 0 < len(name) <= 200 for name in names):
            raise root.error(key, "a public name has 1 to 200 characters, and no slash")
    policy = ProviderPolicy(
        root.text("provider"),
        points,
        root.choice("disclose", get_args(Disclosure), default.disclose),
        _curve(root),
        _share(root, "step", default.step, minimum=0.01),
        _share(root, "withdraw_above", default.withdraw_above, minimum=0.0),
        _checked(root, "objective", check_objective, default.objective),
        _checked(root, "strategy", STRATEGIES.load, default.strategy),
        root.ms("time_limit", 1000 * default.time_limit) / 1000,
        _revenue_model(root),
        _neighbours(root.table("neighbours"), points, folder),
    )
    if (count := len(policy.disclosed(infrastructure))) > MAX_PLACES:
        cause = f"that shows {count} places, and the limit is {MAX_PLACES}; use peering_points"
        raise root.error("disclose", cause)
    return policy


def _curve(root: Table) -> str | tuple[float, ...]:
    if not isinstance(root.get("curve"), list):
        return root.choice("curve", list(CURVES), "queue")
    listed = root.sequence("curve")
    weights = [listed.number(index) for index in range(len(listed))]
    rises = [0.0, *(after - before for before, after in pairwise(weights))]
    if len(weights) < 2 or weights[-1] > 1e12 or any(b < a - 1e-9 for a, b in pairwise(rises)):
        raise root.error("curve", "give two or more weights that form a rising, convex curve")
    return tuple(weights)


def _share(root: Table, key: str, default: float, minimum: float) -> float:
    if not minimum <= (share := root.ratio(key, default)) <= 1:
        raise root.error(key, f"expected {minimum:.0%} to 100%, not {share:.1%}")
    return share


def _checked(root: Table, key: str, check: Callable[[str], object], default: str) -> str:
    name = root.text(key, default)
    try:
        check(name)
    except InputError as error:
        raise root.error(key, error.cause) from None
    return name


def _revenue_model(root: Table) -> RevenueModel:
    if not (mbps := root.mbps("worth_one_cpu", RevenueModel().mbps_per_cpu)):
        raise root.error("worth_one_cpu", "it must be above 0")
    return RevenueModel(root.number("max_cost_to_revenue", inf), mbps)


def _neighbours(listed: Table, points: tuple[str, ...], folder: Path) -> tuple[Neighbour, ...]:
    found = []
    for name in listed:
        entry = listed.table(name)
        if (point := entry.text("at")) not in points:
            hint = did_you_mean(point, points)
            raise entry.error("at", f"'{point}' is not a peering point{hint}")
        found.append(Neighbour(read_peer(name, entry, folder), point))
    return tuple(found)
