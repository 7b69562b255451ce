"""The granting interface of ETSI NFV-SOL 003, in which this server acts as the NFVO.

Start at `decision.grant`. docs/how-to/tacker.md describes the behaviour.
"""
