"""What is already booked on an infrastructure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from nfv_placer.model.plan import Instance
from nfv_placer.model.resources import Resources


class RunningInstance(NamedTuple):
    """A shared instance, and the CPU that its present tenants take."""

    instance: Instance
    load: float = 0.0


@dataclass(frozen=True, slots=True)
class Usage:
    """Bookings, which planning subtracts from capacity. Running instances are in the totals."""

    sites: Mapping[str, Resources] = field(default_factory=dict)
    # Mbps by `PhysicalLink.pool`.
    links: Mapping[tuple[str, str], float] = field(default_factory=dict)
    # By site, then by host.
    hosts: Mapping[str, Mapping[str, Resources]] = field(default_factory=dict)
    # Mbps by site, then by the ends of a cable in the direction of the traffic.
    cables: Mapping[str, Mapping[tuple[str, str], float]] = field(default_factory=dict)
    instances: Mapping[str, RunningInstance] = field(default_factory=dict)


IDLE = Usage()
