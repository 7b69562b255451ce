"""Two small sites, and descriptors whose placement on them is plain to see."""

import yaml

from nfv_placer.inventory import parse_infrastructure

ESTATE = {
    "sites": {
        "cheap": {"capacity": {"cpu": 8}, "price": {"cpu": 1}},
        "dear": {"capacity": {"cpu": 8}, "price": {"cpu": 2}},
    },
    "links": [{"between": ["cheap", "dear"], "latency": "5 ms"}],
}


def estate(**vims):
    sites = {
        name: site | {"vim": {"driver": "mock", **vims.get(name, {})}}
        for name, site in ESTATE["sites"].items()
    }
    return parse_infrastructure(ESTATE | {"sites": sites})


def document(name, cpu=2, tier="best_effort"):
    subscriber = {"type": "nfv_placer.policies.Subscriber", "properties": {"tier": tier}}
    return {
        "tosca_definitions_version": "tosca_simple_yaml_1_2",
        "imports": ["nfv_placer_types.yaml"],
        "metadata": {"template_name": name},
        "topology_template": {
            "node_templates": {"vm": {"type": "nfv_placer.nodes.VNF", "properties": {"cpu": cpu}}},
            "policies": [{"customer": subscriber}],
        },
    }


def descriptor(name, cpu=2, tier="best_effort"):
    return yaml.safe_dump(document(name, cpu, tier)).encode()
