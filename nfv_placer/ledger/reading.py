"""FORWARD: this module has moved."""

from nfv_placer.ledger.transactions import ReadTransaction as Reading

__all__ = ["Reading"]
