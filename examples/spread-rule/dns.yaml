# Three DNS servers. If any one site fails, at least one of them must keep running.
tosca_definitions_version: tosca_simple_yaml_1_2
imports: [nfv_placer_types.yaml]
metadata: {template_name: dns}
topology_template:
  node_templates:
    ns1: {type: nfv_placer.nodes.VNF, properties: {cpu: 4, memory: 4 GiB}}
    ns2: {type: nfv_placer.nodes.VNF, properties: {cpu: 2, memory: 4 GiB}}
    ns3: {type: nfv_placer.nodes.VNF, properties: {cpu: 1, memory: 2 GiB}}
  policies:
    - resilient:
        type: nfv_placer.rules.Spread
        targets: [ns1, ns2, ns3]
        properties: {min_sites: 2}
