"""FORWARD: this module has moved."""

from nfv_placer.inventory.writer import write_infrastructure as write_infrastructure

__all__ = ["write_infrastructure"]
