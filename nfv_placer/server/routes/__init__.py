"""The routes, grouped by subject. Each module has a `router`, its handlers and their operations."""
