tosca_definitions_version: tosca_simple_yaml_1_2
description: Uses every key, one to a line, so that a message has to name the right one.
imports:
  - nfv_placer_types.yaml
metadata:
  template_name: branch
node_types:
  acme.Probe:
    derived_from: nfv_placer.nodes.VNF
    properties:
      delay:
        default: 2 ms
topology_template:
  inputs:
    load:
      default: 400 Mbps
  node_templates:
    office:
      type: nfv_placer.nodes.Endpoint
      properties:
        location: edge
        rate:
          get_input: load
    cloud:
      type: nfv_placer.nodes.Endpoint
      properties:
        coordinates:
          - 50.1
          - 8.7
    guard:
      type: nfv_placer.nodes.VNF
      properties:
        function: firewall
        cpu: 1
        cpu_per_gbps: 5
        memory: 4 GiB
        storage: 10 GiB
        phi: 0.9
        delay: 1 ms
        runtime: container
        image: ubuntu
    probe:
      type: acme.Probe
      properties:
        function: ids
        cycles_per_packet: 2000
        packet_size: 500
        clock: 2.5 GHz
        phi_range:
          - 0.4
          - 0.7
        resources:
          gpu: 1
    store:
      type: nfv_placer.nodes.VNF
      properties:
        function: cache
        cpu: 1
        shared: true
    security:
      type: nfv_placer.nodes.VNF
    filter:
      type: nfv_placer.nodes.VNF
      properties: {cpu: 2}
  groups:
    inspectors:
      members:
        - guard
        - filter
  policies:
    - uplink:
        type: nfv_placer.policies.Chain
        properties:
          path:
            - office
            - guard
            - security
            - cloud
          max_latency: 20 ms
          max_jitter: 5 ms
    - mirror:
        type: nfv_placer.policies.Link
        properties:
          from: guard
          to: probe
          phi: 0.1
          max_latency: 10 ms
          max_jitter: 4 ms
    - archive:
        type: nfv_placer.policies.Link
        properties:
          from: probe
          to: store
          bandwidth: 10 Mbps
    - ways:
        type: nfv_placer.policies.Decomposition
        targets:
          - security
        properties:
          options:
            plain:
              - filter
    - nearby:
        type: nfv_placer.policies.Location
        targets:
          - inspectors
        properties:
          sites:
            - edge
            - core
          providers:
            - nordnet
          tags:
            - europe
          near: office
          within: 150 km
    - pinned:
        type: nfv_placer.policies.Location
        targets:
          - filter
        properties:
          exclude:
            - metro
          zones:
            - south
          hosts:
            - spare
    - together:
        type: nfv_placer.policies.Affinity
        targets:
          - guard
          - probe
        properties:
          scope: provider
    - separate:
        type: nfv_placer.policies.AntiAffinity
        targets:
          - guard
          - filter
        properties:
          scope: host
    - customer:
        type: nfv_placer.policies.Subscriber
        properties:
          tier: premium
          budget: 400
          fast_setup: true
          prefer:
            price: 0.7
            carbon: 0.3
          ban:
            - cheapco
            - metro
