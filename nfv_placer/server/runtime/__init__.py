"""The machinery under every route: access, limits, worker processes, jobs, logs and metrics."""
