tosca_definitions_version: tosca_simple_yaml_1_2
imports: [nfv_placer_types.yaml]
metadata: {template_name: office}
topology_template:
  node_templates:
    user: {type: nfv_placer.nodes.Endpoint, properties: {location: west, rate: 10 Mbps}}
    firewall: {type: nfv_placer.nodes.VNF, properties: {cpu: 3}}
    nat: {type: nfv_placer.nodes.VNF, properties: {cpu: 1, function: nat, shared: true}}
  policies:
    - up: {type: nfv_placer.policies.Chain, properties: {path: [user, firewall, nat]}}
