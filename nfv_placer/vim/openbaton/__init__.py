"""Open Baton's NFVO, through its REST API."""

from nfv_placer.vim.openbaton.driver import OpenBatonDriver

__all__ = ["OpenBatonDriver"]
