"""One module for each resource: its routes, then the operations that they hand over."""
