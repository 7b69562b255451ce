"""The HTTP server, through which an orchestrator hands over its placement decisions.

`listener` runs the `app`. A request passes the `middleware` and reaches one of the `routes`, which
runs its operation through `handlers`: in a thread, in one of the `workers`, or through `jobs`.
`granting` answers a VNF manager, and `osm` answers OSM.
"""
