"""Two small sites, and descriptors whose placement on them is obvious."""

import yaml

from nfv_placer.inventory import parse_infrastructure

TWO_SITES = {
    "sites": {
        "cheap": {"capacity": {"cpu": 8}, "price": {"cpu": 1}},
        "costly": {"capacity": {"cpu": 8}, "price": {"cpu": 2}},
    },
    "links": [{"between": ["cheap", "costly"], "latency": "5 ms"}],
}


# Only the costly site has the resource `anything`.
WITH_RESOURCE = TWO_SITES | {
    "sites": TWO_SITES["sites"]
    | {
        "costly": {
            "capacity": {"cpu": 8, "resources": {"anything": 3}},
            "price": {"cpu": 2, "resources": {"anything": 5}},
        }
    }
}
SPREAD = {"type": "nfv_placer.rules.Spread", "properties": {"min_sites": 2}}


def two_sites(**vims):
    sites = {
        name: site | {"vim": {"driver": "mock", **vims.get(name, {})}}
        for name, site in TWO_SITES["sites"].items()
    }
    return parse_infrastructure(TWO_SITES | {"sites": sites})


def document(name, cpu=2, tier="best_effort", **properties):
    subscriber = {"type": "nfv_placer.policies.Subscriber", "properties": {"tier": tier}}
    return {
        "tosca_definitions_version": "tosca_simple_yaml_1_2",
        "imports": ["nfv_placer_types.yaml"],
        "metadata": {"template_name": name},
        "topology_template": {
            "node_templates": {
                "vm": {"type": "nfv_placer.nodes.VNF", "properties": {"cpu": cpu, **properties}}
            },
            "policies": [{"customer": subscriber}],
        },
    }


def spread_document(name):
    """Two VNFs that the example rule puts at different sites."""
    content = document(name)
    topology = content["topology_template"]
    topology["node_templates"]["backup"] = {
        "type": "nfv_placer.nodes.VNF",
        "properties": {"cpu": 1},
    }
    topology["policies"].append({"resilient": SPREAD})
    return content


def descriptor(name, cpu=2, tier="best_effort"):
    return yaml.safe_dump(document(name, cpu, tier)).encode()
