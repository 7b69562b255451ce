"""FORWARD: this module has moved."""

from nfv_placer.engine.hosts.fabric import Arc as Arc
from nfv_placer.engine.hosts.fabric import fabric_index as floor_of

__all__ = ["Arc", "floor_of"]
