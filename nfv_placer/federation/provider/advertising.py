"""FORWARD: this module has moved."""

from nfv_placer.federation.provider.advertisement import advertise as advertise

__all__ = ["advertise"]
