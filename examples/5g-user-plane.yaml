# A 5G user plane for the radio sites of Berlin. Most traffic leaves for the internet in Frankfurt;
# some breaks out to an edge application, which has to answer within 5 ms.
tosca_definitions_version: tosca_simple_yaml_1_2
imports: [nfv_placer_types.yaml]
metadata: {template_name: 5g-user-plane}

topology_template:
  node_templates:
    radio:
      type: nfv_placer.nodes.Endpoint
      properties: {location: berlin, rate: 8 Gbps}
    security_gateway:
      type: nfv_placer.nodes.VNF
      # It takes IPsec off the backhaul, so a little less leaves than enters.
      properties: {function: ipsec, cpu: 2, cpu_per_gbps: 1.5, memory: 8 GiB, phi: 0.94, runtime: dpdk, delay: 0.2 ms}
    upf:
      type: nfv_placer.nodes.VNF
      properties:
        function: upf
        cpu: 2
        cycles_per_packet: 9000
        packet_size: 700 B
        clock: 2.4 GHz
        memory: 16 GiB
        runtime: dpdk
        delay: 0.3 ms
    edge_application:
      type: nfv_placer.nodes.VNF
      properties: {cpu: 8, memory: 32 GiB, storage: 200 GiB, runtime: container, delay: 1 ms}
    cgnat:
      type: nfv_placer.nodes.VNF
      properties: {function: nat, cpu: 2, cpu_per_gbps: 1, memory: 8 GiB, delay: 0.1 ms}
    smf:
      type: nfv_placer.nodes.VNF
      properties: {function: smf, cpu: 4, memory: 8 GiB, runtime: container}
    smf_standby:
      type: nfv_placer.nodes.VNF
      properties: {function: smf, cpu: 4, memory: 8 GiB, runtime: container}
    internet:
      type: nfv_placer.nodes.Endpoint
      properties: {location: frankfurt}

  policies:
    - broadband:
        type: nfv_placer.policies.Chain
        properties: {path: [radio, security_gateway, upf, cgnat, internet], max_latency: 12 ms, max_jitter: 1 ms}
    - breakout:
        type: nfv_placer.policies.Chain
        properties: {path: [radio, security_gateway, upf, edge_application], max_latency: 5 ms}
    # Each output port of the UPF has its own phi.
    - to_internet:
        type: nfv_placer.policies.Link
        properties: {from: upf, to: cgnat, phi: 0.8}
    - to_edge:
        type: nfv_placer.policies.Link
        properties: {from: upf, to: edge_application, phi: 0.15}
    - n4:
        type: nfv_placer.policies.Link
        properties: {from: smf, to: upf, bandwidth: 50 Mbps, max_latency: 10 ms}
    - n4_standby:
        type: nfv_placer.policies.Link
        properties: {from: smf_standby, to: upf, bandwidth: 50 Mbps, max_latency: 10 ms}
    - survive_a_site:
        type: nfv_placer.policies.AntiAffinity
        targets: [smf, smf_standby]
        properties: {scope: site}
    - subscriber_data_in_germany:
        type: nfv_placer.policies.Location
        properties: {tags: [de]}
