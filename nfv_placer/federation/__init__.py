"""Placement across providers with limited disclosure. See docs/how-to/federation.md."""
