"""FORWARD: this module has moved."""

from nfv_placer.ledger.transactions import WriteTransaction as Writing

__all__ = ["Writing"]
