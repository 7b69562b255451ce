"""Builders of small native descriptors."""

import re
from textwrap import dedent, indent

import pytest

from nfv_placer.descriptors import parse_service
from nfv_placer.model.errors import InputError

NODES = """
a: {type: Endpoint, properties: {location: hamburg, rate: 400 Mbps}}
fw: {type: VNF, properties: {cpu: 1, memory: 4 GiB}}
nat: {type: VNF, properties: {cpu: 2}}
b: {type: Endpoint, properties: {location: frankfurt}}
"""
CHAIN = "- main: {type: Chain, properties: {path: [a, fw, nat, b], max_latency: 20 ms}}\n"


def typed(text):
    """Expand short type names, such as `type: VNF`."""
    text = re.sub(
        r"(type|derived_from): (VNF|Endpoint)\b", r"\1: nfv_placer.nodes.\2", dedent(text)
    )
    return re.sub(r"type: ([A-Z]\w+)", r"type: nfv_placer.policies.\1", text)


def descriptor(nodes=NODES, policies=CHAIN, head="", topology=""):
    """The first node is on line 4, if there is no `head`."""

    def block(text, depth):
        return indent(typed(text).strip("\n") + "\n", " " * depth) if text else ""

    return (
        f"tosca_definitions_version: tosca_simple_yaml_1_2\n{block(head, 0)}topology_template:\n"
        f"  node_templates:\n{block(nodes, 4)}  policies:\n{block(policies, 4)}{block(topology, 2)}"
    )


def read(text, *overlays, **options):
    layers = [typed(each).encode() for each in overlays]
    return parse_service(text.encode(), overlays=layers, **options)


def error_message(text, *overlays):
    with pytest.raises(InputError) as caught:
        read(text, *overlays)
    return str(caught.value)
