"""ETSI SOL003 granting. docs/tacker.md tells what is decided, and `decision.grant` decides it."""
