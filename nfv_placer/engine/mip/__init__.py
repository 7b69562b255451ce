"""The integer programme that closes whatever gap the structure leaves. It imports OR-Tools."""

from nfv_placer.engine.mip.closing import close_batch, close_task

__all__ = ["close_batch", "close_task"]
