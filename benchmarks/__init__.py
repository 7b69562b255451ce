"""Speed and memory, each against a baseline in the same run: `python -m benchmarks [NAME...]`.

A benchmark is a module here with a function `measure(compare: bool) -> Iterator[Figure]`.
Unless `compare` is true it may leave out its baselines, so that the product can be profiled alone.
"""
