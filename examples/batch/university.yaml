# A customer that wants clean power and a quick start, and can share the retailer's firewall.
tosca_definitions_version: tosca_simple_yaml_1_2
imports: [nfv_placer_types.yaml]
metadata: {template_name: university}

topology_template:
  node_templates:
    campus:
      type: nfv_placer.nodes.Endpoint
      properties: {location: hamburg, rate: 400 Mbps}
    firewall:
      type: nfv_placer.nodes.VNF
      properties: {function: firewall, shared: true, cpu_per_gbps: 5, memory: 2 GiB, phi: 0.95}
    deduplicator:
      type: nfv_placer.nodes.VNF
      properties: {function: redundancy_elimination, cpu: 4, memory: 16 GiB, phi_range: [0.4, 0.7]}
    archive:
      type: nfv_placer.nodes.Endpoint
      properties: {location: stockholm}

  policies:
    - backup:
        type: nfv_placer.policies.Chain
        properties: {path: [campus, firewall, deduplicator, archive], max_latency: 30 ms}
    - terms:
        type: nfv_placer.policies.Subscriber
        properties: {fast_setup: true, prefer: {price: 0.2, carbon: 0.8}}
