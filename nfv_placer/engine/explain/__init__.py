"""Explains refusals. Every statement is established by solving a slightly changed problem."""

from nfv_placer.engine.explain.refusals import explain_refusals

__all__ = ["explain_refusals"]
