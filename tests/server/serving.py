"""FORWARD: this module has moved."""

from tests.server.harness import ServerProcess as Command

__all__ = ["Command"]
