# Laid over router.yaml with --with, so the vendor's file stays as it came.
node_templates:
  customers:
    type: nfv_placer.nodes.Endpoint
    properties: {location: hamburg, rate: 5 Gbps}
  peering:
    type: nfv_placer.nodes.Endpoint
    properties: {location: frankfurt}

policies:
  - measured:
      type: nfv_placer.policies.Profile
      targets: [router]
      properties: {cpu_per_gbps: 0.6, phi: 0.98, delay: 0.2 ms}
  - transit:
      type: nfv_placer.policies.Chain
      properties: {path: [customers, router, peering], max_latency: 10 ms}
  - spread:
      type: nfv_placer.policies.AntiAffinity
      targets: [router.forwarder]
      properties: {scope: rack}
