tosca_definitions_version: tosca_simple_yaml_1_2
description: >
  The node and policy types of nfv-place. nfv-place itself does not need this file.
  Put it beside a descriptor for other TOSCA tools. Rates and distances are strings
  with a unit, such as 400 Mbps and 150 km, since TOSCA 1.2 has no scalar unit for them.

capability_types:
  nfv_placer.capabilities.Traffic:
    derived_from: tosca.capabilities.Root
    description: Receives traffic.

data_types:
  # tosca-parser rejects 2 as a float, but has a built-in `number`. This defines it for other tools.
  number:
    derived_from: float

  nfv_placer.datatypes.Weights:
    derived_from: tosca.datatypes.Root
    properties:
      price: {type: number, required: false}
      carbon: {type: number, required: false}

node_types:
  nfv_placer.nodes.Endpoint:
    derived_from: tosca.nodes.Root
    description: A fixed source or sink of traffic. It forwards nothing.
    properties:
      location: {type: string, required: false, description: A site or node.}
      coordinates:
        type: list
        entry_schema: {type: number}
        required: false
        description: Latitude and longitude. It attaches to the nearest site or node.
      rate: {type: string, required: false, description: The traffic that it sends.}

  nfv_placer.nodes.VNF:
    derived_from: tosca.nodes.Root
    description: A network function to place.
    properties: &vnf_properties
      function: {type: string, required: false, description: The name under which sites price it.}
      cpu: {type: number, required: false, description: vCPUs at no traffic.}
      cpu_per_gbps: {type: number, required: false, description: vCPUs per inbound Gbit/s.}
      cycles_per_packet: {type: number, required: false}
      packet_size: {type: scalar-unit.size, required: false}
      clock: {type: scalar-unit.frequency, required: false, description: 2 GHz when left out.}
      memory: {type: scalar-unit.size, required: false}
      storage: {type: scalar-unit.size, required: false}
      resources:
        type: map
        entry_schema: {type: number}
        required: false
        description: The count of each named resource that it needs.
      phi: &phi {type: number, required: false, description: Outbound / inbound traffic.}
      ϕ: *phi
      φ: *phi
      phi_range: &phi_range
        type: list
        entry_schema: {type: number}
        required: false
        description: The minimum and the maximum phi. Demands use the maximum.
      ϕ_range: *phi_range
      φ_range: *phi_range
      delay: {type: scalar-unit.time, required: false}
      runtime:
        type: string
        required: false
        constraints:
          - valid_values: [vm, container, dpdk, hardware]
      image: {type: string, required: false}
      shared: {type: boolean, required: false, description: Served by an instance of its function.}
    # A template that substitutes a VNF maps these two to its parts.
    capabilities:
      input: {type: nfv_placer.capabilities.Traffic}
    requirements:
      - output: {capability: nfv_placer.capabilities.Traffic, occurrences: [0, UNBOUNDED]}

policy_types:
  nfv_placer.policies.Profile:
    derived_from: tosca.policies.Root
    description: Gives a VNF's properties to targets of any dialect.
    properties: *vnf_properties

  nfv_placer.policies.Chain:
    derived_from: tosca.policies.Root
    description: An ordered path, with limits over its whole length.
    properties:
      path: {type: list, entry_schema: {type: string}}
      max_latency: &time {type: scalar-unit.time, required: false}
      max_jitter: *time

  nfv_placer.policies.Link:
    derived_from: tosca.policies.Root
    description: Traffic in one direction between two nodes.
    properties:
      from: {type: string}
      to: {type: string}
      phi: *phi
      ϕ: *phi
      φ: *phi
      phi_range: *phi_range
      ϕ_range: *phi_range
      φ_range: *phi_range
      bandwidth: {type: string, required: false, description: A fixed rate.}
      max_latency: *time
      max_jitter: *time

  nfv_placer.policies.Location:
    derived_from: tosca.policies.Placement
    description: Where the targets may run. Without targets it applies to all VNFs.
    properties:
      sites: &names {type: list, entry_schema: {type: string}, required: false}
      exclude: *names
      providers: *names
      tags: *names
      zones: *names
      hosts: *names
      near: {type: string, required: false, description: "An endpoint, site or node."}
      within: {type: string, required: false, description: A distance.}

  nfv_placer.policies.Affinity:
    derived_from: tosca.policies.Placement
    description: Keeps the targets in the same provider, site, zone, rack or host.
    properties: &scope
      scope:
        type: string
        constraints:
          - valid_values: [provider, site, zone, rack, host]

  nfv_placer.policies.AntiAffinity:
    derived_from: tosca.policies.Placement
    description: Keeps the targets in different providers, sites, zones, racks or hosts.
    properties: *scope

  nfv_placer.policies.Decomposition:
    derived_from: tosca.policies.Root
    description: The ways to build one abstract VNF.
    properties:
      options:
        type: map
        entry_schema: {type: list}
        description: The VNFs of each option, in chain order.

  nfv_placer.policies.Subscriber:
    derived_from: tosca.policies.Root
    description: The customer's terms.
    properties:
      tier:
        type: string
        required: false
        constraints:
          - valid_values: [premium, best_effort]
      budget: {type: number, required: false}
      fast_setup: {type: boolean, required: false, description: Only sites that run containers.}
      prefer: {type: nfv_placer.datatypes.Weights, required: false}
      ban: *names
