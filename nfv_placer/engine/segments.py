"""FORWARD: this module has moved."""

from nfv_placer.engine.hosts.benders import Owner as Owner

__all__ = ["Owner"]
