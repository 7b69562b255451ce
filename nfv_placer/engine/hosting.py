"""FORWARD: this module has moved."""

from nfv_placer.engine.hosts.benders import HostResult as Hosted
from nfv_placer.engine.hosts.benders import HostStage as Hosting

__all__ = ["Hosted", "Hosting"]
