# Uses every node and policy type.
tosca_definitions_version: tosca_simple_yaml_1_2
imports: [nfv_placer_types.yaml]
metadata: {template_name: shop}
topology_template:
  node_templates:
    store: {type: nfv_placer.nodes.Endpoint, properties: {location: hamburg, rate: 800 Mbps}}
    cloud: {type: nfv_placer.nodes.Endpoint, properties: {coordinates: [50.1, 8.7]}}
    nat: {type: nfv_placer.nodes.VNF, properties: {function: nat, cpu: 1, shared: true}}
    guard: {type: nfv_placer.nodes.VNF}
    filter:
      type: nfv_placer.nodes.VNF
      properties: {function: firewall, cpu: 1, cpu_per_gbps: 2, memory: 2 GiB, phi: 0.9, delay: 1 ms}
    scanner:
      type: nfv_placer.nodes.VNF
      properties: {cpu: 1, cycles_per_packet: 4000, packet_size: 500, memory: 4 GiB, storage: 20 GiB}
    appliance: {type: nfv_placer.nodes.VNF, properties: {cpu: 8, memory: 16 GiB, runtime: vm}}
    cache: {type: nfv_placer.nodes.VNF, properties: {cpu: 2, memory: 4 GiB, phi_range: [0.4, 0.7]}}
    probe: {type: nfv_placer.nodes.VNF, properties: {cpu: 1, memory: 1 GiB}}
  policies:
    - uplink:
        type: nfv_placer.policies.Chain
        properties: {path: [store, guard, cache, nat, cloud], max_latency: 20 ms, max_jitter: 4 ms}
    - mirror:
        type: nfv_placer.policies.Link
        properties: {from: cache, to: probe, bandwidth: 50 Mbps, max_latency: 9 ms}
    - build:
        type: nfv_placer.policies.Decomposition
        targets: [guard]
        properties: {options: {parts: [filter, scanner], box: [appliance]}}
    - near_store:
        type: nfv_placer.policies.Location
        targets: [guard]
        properties: {near: store, within: 150 km, tags: [eu]}
    - together: {type: nfv_placer.policies.Affinity, targets: [cache, probe], properties: {scope: site}}
    - apart: {type: nfv_placer.policies.AntiAffinity, targets: [cache, probe], properties: {scope: rack}}
    - bigger: {type: nfv_placer.policies.Profile, targets: [probe], properties: {cpu: 2}}
    - customer:
        type: nfv_placer.policies.Subscriber
        properties: {tier: premium, budget: 40, ban: [berlin], prefer: {price: 0.7, carbon: 0.3}}
