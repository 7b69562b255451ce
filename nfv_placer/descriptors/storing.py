"""FORWARD: this module has moved."""

from nfv_placer.descriptors.serialization import pack_service as pack_service
from nfv_placer.descriptors.serialization import unpack_service as unpack_service

__all__ = ["pack_service", "unpack_service"]
