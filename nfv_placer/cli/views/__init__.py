"""Formats results as Rich renderables, for `terminal.show`. Its modules import Rich."""
