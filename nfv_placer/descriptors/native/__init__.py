"""Our own TOSCA types, whether they are the whole descriptor, inside a vendor's, or an overlay."""

from nfv_placer.descriptors.native.layers import (
    Layer,
    descriptor,
    embedded,
    is_all_ours,
    nodes_in,
    overlay,
    refuse_slips,
)
from nfv_placer.descriptors.native.laying import lay_over

__all__ = [
    "Layer",
    "descriptor",
    "embedded",
    "is_all_ours",
    "lay_over",
    "nodes_in",
    "overlay",
    "refuse_slips",
]
