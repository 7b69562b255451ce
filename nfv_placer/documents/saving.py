"""FORWARD: this module has moved."""

from nfv_placer.documents.files import save_file as save_file

__all__ = ["save_file"]
