"""Seeded infrastructures and requests at the published parameters of four papers.

Each paper's module has `infrastructure(seed, ...)` and `requests(infrastructure, seed, ...)`, an
endless stream. Its docstring lists what the paper leaves unstated, and what is assumed instead.
"""
