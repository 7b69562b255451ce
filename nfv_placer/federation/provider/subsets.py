"""FORWARD: this module has moved."""

from nfv_placer.federation.provider.subset_selection import BASELINE_STRATEGY as PAPER
from nfv_placer.federation.provider.subset_selection import select_subset as keep_subset

__all__ = ["PAPER", "keep_subset"]
