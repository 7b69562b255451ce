"""Mutation testing: breaks the source in one place at a time, and expects a test to fail."""
