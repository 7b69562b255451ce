"""FORWARD: this module has moved."""

from nfv_placer.server.responses import STATUSES as STATUSES

__all__ = ["STATUSES"]
