# A premium customer whose security function can be built in three ways. The choice is made
# together with the placement. Run the folder as one batch: nfv-place examples/batch/*.yaml
tosca_definitions_version: tosca_simple_yaml_1_2
imports: [nfv_placer_types.yaml]
metadata: {template_name: bank}

topology_template:
  node_templates:
    head_office:
      type: nfv_placer.nodes.Endpoint
      properties: {location: zurich, rate: 2 Gbps}
    security: {type: nfv_placer.nodes.VNF}
    appliance:
      type: nfv_placer.nodes.VNF
      properties: {cpu: 24, memory: 32 GiB, phi: 0.9, runtime: hardware, delay: 0.1 ms}
    filter:
      type: nfv_placer.nodes.VNF
      properties: {cpu: 1, cpu_per_gbps: 1, memory: 2 GiB, phi: 0.9, runtime: dpdk, delay: 0.1 ms}
    inspector:
      type: nfv_placer.nodes.VNF
      properties: {cpu: 2, cpu_per_gbps: 6, memory: 16 GiB, runtime: vm, delay: 1 ms}
    all_in_one:
      type: nfv_placer.nodes.VNF
      properties: {cpu: 2, cpu_per_gbps: 7, memory: 8 GiB, phi: 0.9, runtime: container, delay: 4 ms}
    exchange:
      type: nfv_placer.nodes.Endpoint
      properties: {location: frankfurt}

  policies:
    - trading:
        type: nfv_placer.policies.Chain
        properties: {path: [head_office, security, exchange], max_latency: 5 ms}
    - ways_to_secure:
        type: nfv_placer.policies.Decomposition
        targets: [security]
        properties:
          options:
            hardware: [appliance]
            split: [filter, inspector]
            container: [all_in_one]
    - terms:
        type: nfv_placer.policies.Subscriber
        properties: {tier: premium, budget: 5, ban: [london]}
