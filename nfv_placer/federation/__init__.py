"""Placement across providers that do not show each other their networks. See docs/federation.md."""
