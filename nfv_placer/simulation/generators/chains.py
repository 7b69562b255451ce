"""The commonest shape of request."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from nfv_placer.model.policies import Chain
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
    """The VNFs in order, between endpoints at the two places in `ends`."""
    path = (SOURCE, *(vnf.name for vnf in vnfs), SINK)
    return Service(
        name,
        {vnf.name: vnf for vnf in vnfs},
        {SOURCE: Endpoint(SOURCE, ends[0], rate_mbps=mbps), SINK: Endpoint(SINK, ends[1])},
        tuple(Link(a, b) for a, b in pairwise(path)),
        (Chain("chain", path, max_latency_ms),),
        **more,
    )
