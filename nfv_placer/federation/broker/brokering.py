"""FORWARD: this module has moved."""

from nfv_placer.federation.broker.coordinator import Broker as Broker
from nfv_placer.federation.broker.coordinator import status as status

__all__ = ["Broker", "status"]
