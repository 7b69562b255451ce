description: Amends nodes and policies, with and without their types.
inputs:
  size:
    default: 3
node_templates:
  office:
    properties:
      rate: 500 Mbps
  store:
    type: nfv_placer.nodes.VNF
    properties:
      cpu: 2
groups:
  heavy:
    members:
      - filter
policies:
  - uplink:
      properties:
        max_latency: 30 ms
  - customer:
      type: nfv_placer.policies.Subscriber
      properties:
        budget: 300
  - measured:
      type: nfv_placer.policies.Profile
      targets:
        - heavy
      properties:
        cpu:
          get_input: size
