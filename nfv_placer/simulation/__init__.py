"""Discrete-event simulation of generated or recorded requests, using the real planner."""
