"""Placement of chains of virtual network functions on sites, routes and hosts."""
