"""The mixed-integer program (MIP) that closes any gap that the specialised methods leave."""

from nfv_placer.engine.mip.search import solve_batch, solve_subproblem

__all__ = ["solve_batch", "solve_subproblem"]
