"""FORWARD: this module has moved."""

from nfv_placer.federation.provider.reservations import ProviderService as Desk

__all__ = ["Desk"]
