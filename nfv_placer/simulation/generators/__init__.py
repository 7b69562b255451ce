"""Seeded infrastructures and requests at the papers' published parameters.

Each paper's module has `infrastructure(seed, ...)` and `requests(infrastructure, seed, ...)`, an
endless stream that can start at any request. Its docstring lists what the paper leaves unstated,
and what is assumed instead.
"""
