tosca_definitions_version: tosca_simple_yaml_1_2
imports: [nfv_placer_types.yaml]
metadata: {template_name: coast-to-alps}
topology_template:
  node_templates:
    office:
      type: nfv_placer.nodes.Endpoint
      properties: {location: hamburg, rate: 400 Mbps}
    firewall:
      type: nfv_placer.nodes.VNF
      properties: {cpu: 1, cpu_per_gbps: 5, memory: 4 GiB, phi: 0.9}
    inspector:
      type: nfv_placer.nodes.VNF
      properties: {cpu: 8, memory: 8 GiB, delay: 1 ms}
    balancer:
      type: nfv_placer.nodes.VNF
      properties: {cpu: 2, memory: 2 GiB}
    factory:
      type: nfv_placer.nodes.Endpoint
      properties: {location: munich}
  policies:
    - uplink:
        type: nfv_placer.policies.Chain
        properties: {path: [office, firewall, inspector, balancer, factory], max_latency: 12 ms}
    - near_office:
        type: nfv_placer.policies.Location
        targets: [firewall]
        properties: {near: office, within: 50 km}
    - near_factory:
        type: nfv_placer.policies.Location
        targets: [balancer]
        properties: {near: factory, within: 50 km}
