"""How an orchestrator hands over its placement decisions.

`plugin` is the door in its own process. `server` and `routes` are the door over HTTP, behind which
`granting` answers a VNF manager and `osm` answers OSM.
"""
