"""FORWARD: this module has moved."""

from nfv_placer.descriptors.loader import ServiceSources as Sources
from nfv_placer.descriptors.loader import read_service as read_service

__all__ = ["Sources", "read_service"]
