# Is refused, so that a stored plan has a reason and a suggestion.
tosca_definitions_version: tosca_simple_yaml_1_2
metadata: {template_name: too-far}
topology_template:
  node_templates:
    a: {type: nfv_placer.nodes.Endpoint, properties: {location: hamburg, rate: 10 Mbps}}
    b: {type: nfv_placer.nodes.Endpoint, properties: {location: frankfurt}}
    relay: {type: nfv_placer.nodes.VNF, properties: {cpu: 1}}
  policies:
    - path: {type: nfv_placer.policies.Chain, properties: {path: [a, relay, b], max_latency: 1 ms}}
