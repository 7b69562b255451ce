"""Seeded generators of infrastructures and requests, with the parameters of published papers.

Each module has a `Workload` subclass whose fields are the scenario's parameters. Its docstring
lists what the paper does not state, and what is assumed instead.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

from nfv_placer.model.policies import Affinity, Chain, Target
from nfv_placer.model.service import Endpoint, Link, Service, Vnf

SOURCE, SINK = "source", "sink"


def chain_service(
    name: str,
    vnfs: Sequence[Vnf],
    ends: Sequence[str],
    mbps: float,
    max_latency_ms: float | None = None,
    **more: Any,
) -> Service:
    """A service whose VNFs form one chain between endpoints at the two places in `ends`."""
    path = (SOURCE, *(vnf.name for vnf in vnfs), SINK)
    return Service(
        name,
        {vnf.name: vnf for vnf in vnfs},
        {SOURCE: Endpoint(SOURCE, ends[0], rate_mbps=mbps), SINK: Endpoint(SINK, ends[1])},
        tuple(Link(a, b) for a, b in pairwise(path)),
        (Chain("chain", path, max_latency_ms),),
        **more,
    )


def distinct_sites(vnfs: Collection[str]) -> tuple[Affinity, ...]:
    """The anti-affinity rule that puts each VNF at a different site, if there are several."""
    rule = Affinity("distinct_nodes", tuple(map(Target, vnfs)), "site", apart=True)
    return (rule,) if len(vnfs) > 1 else ()
