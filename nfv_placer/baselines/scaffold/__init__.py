"""FORWARD: temporary names for the benchmarks and the federation provider."""
# mypy: ignore-errors
# ruff: noqa
