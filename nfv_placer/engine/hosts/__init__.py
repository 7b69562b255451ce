"""The host stage: a host for each server of a site, and cables for its traffic."""

from nfv_placer.engine.hosts.choose import choose_hosts, choose_hosts_quickly

__all__ = ["choose_hosts", "choose_hosts_quickly"]
