"""Experiments on generated or recorded demand."""
