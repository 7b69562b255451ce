"""ETSI SOL003 granting. See docs/how-to/tacker.md, and start at `decision.grant`."""
