# A service: what has to run, and the traffic between its parts.
tosca_definitions_version: tosca_simple_yaml_1_2
imports: [nfv_placer_types.yaml]
metadata: {template_name: my-service}

topology_template:
  node_templates:
    # Endpoints are where traffic enters and leaves. A location is a site or a node.
    users:
      type: nfv_placer.nodes.Endpoint
      properties: {location: edge, rate: 1 Gbps}
    internet:
      type: nfv_placer.nodes.Endpoint
      properties: {location: peering}

    # A VNF takes cpu + cpu_per_gbps x its inbound traffic. phi is traffic out over traffic in.
    firewall:
      type: nfv_placer.nodes.VNF
      properties: {function: firewall, cpu: 1, cpu_per_gbps: 3, memory: 4 GiB, phi: 0.9, delay: 1 ms}
    compressor:
      type: nfv_placer.nodes.VNF
      properties: {cpu: 2, memory: 8 GiB, phi: 0.5}
    nat:
      type: nfv_placer.nodes.VNF
      properties: {cpu: 4, memory: 2 GiB}

  policies:
    - uplink:
        type: nfv_placer.policies.Chain
        properties: {path: [users, firewall, compressor, nat, internet], max_latency: 10 ms}
    - firewall_near_users:
        type: nfv_placer.policies.Location
        targets: [firewall]
        properties: {near: users, within: 100 km}
    - customer:
        type: nfv_placer.policies.Subscriber
        properties: {tier: premium, budget: 10}
