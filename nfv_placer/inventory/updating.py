"""FORWARD: this module has moved."""

from nfv_placer.inventory.writer import InfrastructureFile as InfrastructureFile

__all__ = ["InfrastructureFile"]
