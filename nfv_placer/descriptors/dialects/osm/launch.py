"""FORWARD: this module has moved."""

from nfv_placer.descriptors.dialects.osm.parameters import apply_parameters as add_launch

__all__ = ["add_launch"]
