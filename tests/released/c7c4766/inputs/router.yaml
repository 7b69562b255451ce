# A vendor's SOL001 VNFD, which says nothing of traffic. with-traffic.yaml adds that:
tosca_definitions_version: tosca_simple_yaml_1_3
imports: [etsi_nfv_sol001_vnfd_types.yaml]
metadata: {template_name: edge-router}

topology_template:
  node_templates:
    router:
      type: tosca.nodes.nfv.VNF
      properties:
        descriptor_id: 6f1c2a52-0b7e-4c0e-9d55-3a1e0c7d9b10
        descriptor_version: "1.0"
        provider: Example Networks
        product_name: router
        software_version: "7.2"
        vnfm_info: [Tacker]
        flavour_id: simple
        flavour_description: One controller and two forwarders.
    controller:
      type: tosca.nodes.nfv.Vdu.Compute
      properties:
        name: controller
        description: Routing protocols.
        vdu_profile: {min_number_of_instances: 1, max_number_of_instances: 1}
      capabilities:
        virtual_compute:
          properties:
            virtual_cpu: {num_virtual_cpu: 2}
            virtual_memory: {virtual_mem_size: 4 GiB}
    forwarder:
      type: tosca.nodes.nfv.Vdu.Compute
      properties:
        name: forwarder
        description: The data path.
        vdu_profile: {min_number_of_instances: 2, max_number_of_instances: 4}
      capabilities:
        virtual_compute:
          properties:
            virtual_cpu: {num_virtual_cpu: 4}
            virtual_memory: {virtual_mem_size: 8 GiB}
