"""The driver for Open Baton's NFV orchestrator (NFVO), which uses its REST API."""
