"""Experiments on generated or recorded demand, with the real engine and the real accounting."""
