# A branch office in Hamburg reaches its cloud in Frankfurt through a firewall and a WAN optimiser.
# A tenth of what enters the firewall is mirrored to an intrusion detector.
tosca_definitions_version: tosca_simple_yaml_1_2
imports: [nfv_placer_types.yaml]
metadata: {template_name: branch-office}

topology_template:
  node_templates:
    office:
      type: nfv_placer.nodes.Endpoint
      properties: {location: hamburg, rate: 400 Mbps}
    firewall:
      type: nfv_placer.nodes.VNF
      # phi is traffic out over traffic in: the firewall drops a tenth.
      properties: {function: firewall, cpu: 1, cpu_per_gbps: 5, memory: 4 GiB, phi: 0.9, delay: 1 ms}
    optimiser:
      type: nfv_placer.nodes.VNF
      # A range counts at its top, so the link to the cloud is never too small.
      properties: {function: wan_optimiser, cpu: 2, memory: 8 GiB, phi_range: [0.4, 0.7]}
    ids:
      type: nfv_placer.nodes.VNF
      properties: {function: ids, cpu: 2, memory: 4 GiB}
    cloud:
      type: nfv_placer.nodes.Endpoint
      properties: {location: frankfurt}

  policies:
    - uplink:
        type: nfv_placer.policies.Chain
        properties: {path: [office, firewall, optimiser, cloud], max_latency: 20 ms}
    - mirror:
        type: nfv_placer.policies.Link
        properties: {from: firewall, to: ids, phi: 0.1}
    - near_office:
        type: nfv_placer.policies.Location
        targets: [firewall]
        properties: {near: office, within: 150 km}
    - customer:
        type: nfv_placer.policies.Subscriber
        properties: {tier: premium, budget: 40, prefer: {price: 0.7, carbon: 0.3}}
