"""The host stage: a host for each server of a site, and cables for its traffic.

This is vector bin packing with traffic costs. `solver` chooses among the methods, and `benders`
connects the stage to the choice of sites. docs/concepts/hosts.md gives an overview.
"""

from nfv_placer.engine.hosts.solver import choose_hosts, choose_hosts_quickly

__all__ = ["choose_hosts", "choose_hosts_quickly"]
