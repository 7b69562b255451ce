"""How a subscriber ranks the sites."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nfv_placer.engine.ground.network import Array, Network
from nfv_placer.model.policies import Subscriber


class Ranking(NamedTuple):
    """By site: its vote, its rank from 0, and its grade on the two-level scale."""

    votes: Array
    ranks: NDArray[np.intp]
    two_level: Array


def ranking(network: Network, subscriber: Subscriber, function: str | None) -> Ranking:
    price, carbon = subscriber.prefer.get("price", 0.0), subscriber.prefer.get("carbon", 0.0)
    if function not in network.priced_functions:
        function = None

    def rank() -> Ranking:
        cheap = _merits(network.site_price[:, 0] + network.function_price(function))
        votes = (price * cheap + carbon * _merits(network.carbon)) / (price + carbon or 1.0)
        _, ranks = np.unique([-round(vote, 9) for vote in votes.tolist()], return_inverse=True)
        return Ranking(votes, ranks, np.maximum(1 - ranks / 2, 0.0))

    return network.remember(("ranking", price, carbon, function), rank)


def _merits(figures: Array) -> Array:
    lowest = figures.min(initial=np.inf)
    merits: Array = np.divide(lowest, figures, out=np.ones_like(figures), where=figures > 0)
    return merits
