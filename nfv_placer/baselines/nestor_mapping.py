"""Nestor's host mappers (Dietrich et al., section VI) inside the sites that the engine chooses."""

from nfv_placer.baselines.nestor_hosts import host_lp_rounding, host_mip
from nfv_placer.engine import solve
from nfv_placer.engine.problem import Problem
from nfv_placer.model.plan import Plan


def with_host_mip(problem: Problem) -> Plan:
    return solve(problem, map_hosts=host_mip)


def with_host_lp(problem: Problem) -> Plan:
    return solve(problem, map_hosts=host_lp_rounding)
