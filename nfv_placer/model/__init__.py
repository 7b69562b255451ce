"""Frozen, typed values in fixed units: vCPUs, MiB, Mbps, ms and km."""
