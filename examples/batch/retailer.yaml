# A price-minded customer that is content with a share of a firewall.
tosca_definitions_version: tosca_simple_yaml_1_2
imports: [nfv_placer_types.yaml]
metadata: {template_name: retailer}

topology_template:
  node_templates:
    shops:
      type: nfv_placer.nodes.Endpoint
      properties: {location: hanover, rate: 300 Mbps}
    firewall:
      type: nfv_placer.nodes.VNF
      properties: {function: firewall, shared: true, cpu_per_gbps: 5, memory: 2 GiB, phi: 0.9}
    vpn:
      type: nfv_placer.nodes.VNF
      # IPsec adds most to the smallest packets.
      properties: {function: vpn, cpu: 1, cpu_per_gbps: 4, memory: 2 GiB, phi_range: [1.05, 2.28]}
    warehouse:
      type: nfv_placer.nodes.Endpoint
      properties: {location: copenhagen}

  policies:
    - orders:
        type: nfv_placer.policies.Chain
        properties: {path: [shops, firewall, vpn, warehouse], max_latency: 25 ms}
    - terms:
        type: nfv_placer.policies.Subscriber
        properties: {prefer: {price: 1}}
