# A live channel from a studio in London, transcoded once and cached near audiences in two cities.
tosca_definitions_version: tosca_simple_yaml_1_2
imports: [nfv_placer_types.yaml]
metadata: {template_name: video-delivery}

topology_template:
  node_templates:
    studio:
      type: nfv_placer.nodes.Endpoint
      properties: {location: london, rate: 1.5 Gbps}
    transcoder:
      type: nfv_placer.nodes.VNF
      properties: {function: transcoder, cpu: 4, cpu_per_gbps: 24, memory: 32 GiB, phi_range: [0.03, 0.05], delay: 40 ms}
    packager:
      type: nfv_placer.nodes.VNF
      properties: {function: packager, cpu: 4, memory: 16 GiB, storage: 500 GiB, delay: 10 ms}
    cache_milan:
      type: nfv_placer.nodes.VNF
      # A cache sends each byte that it receives to many viewers.
      properties: &cache {function: cache, cpu: 8, memory: 64 GiB, storage: 1 TiB, phi: 160, delay: 2 ms}
    cache_madrid:
      type: nfv_placer.nodes.VNF
      properties: {<<: *cache, phi: 120}
    viewers_milan:
      type: nfv_placer.nodes.Endpoint
      properties: {location: milan}
    viewers_madrid:
      type: nfv_placer.nodes.Endpoint
      properties: {location: madrid}

  policies:
    - to_milan:
        type: nfv_placer.policies.Chain
        properties: {path: [studio, transcoder, packager, cache_milan, viewers_milan], max_latency: 70 ms}
    - to_madrid:
        type: nfv_placer.policies.Chain
        properties: {path: [studio, transcoder, packager, cache_madrid, viewers_madrid], max_latency: 70 ms}
    - one_rack:
        type: nfv_placer.policies.Affinity
        targets: [transcoder, packager]
        properties: {scope: rack}
    - broadcaster:
        type: nfv_placer.policies.Subscriber
        properties: {budget: 10}
