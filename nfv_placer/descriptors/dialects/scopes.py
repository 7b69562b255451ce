"""FORWARD: this module has moved."""

from nfv_placer.descriptors.dialects.policies import nearest_scope as nearest_scope

__all__ = ["nearest_scope"]
