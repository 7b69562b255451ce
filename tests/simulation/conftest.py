"""A small infrastructure and descriptors, and a folder in which to run scenarios."""

import csv
import json

import pytest
import yaml

from tests.support import run_cli

# Two sites of 4 vCPUs. West is cheaper.
INFRASTRUCTURE = """
sites:
  west: {capacity: {cpu: 4}, price: {cpu: 1}}
  east: {capacity: {cpu: 4}, price: {cpu: 3}}
links:
  - {between: [west, east], latency: 5 ms, capacity: 1 Gbps}
functions:
  nat: {sizes: [{cpu: 4}]}
"""


def descriptor(name, cpu=2, tier="best_effort", **more):
    """One VNF behind an endpoint in the west."""
    nodes = {
        "user": {
            "type": "nfv_placer.nodes.Endpoint",
            "properties": {"location": "west", "rate": "10 Mbps"},
        },
        "box": {"type": "nfv_placer.nodes.VNF", "properties": {"cpu": cpu, **more}},
    }
    policies = [
        {"up": {"type": "nfv_placer.policies.Chain", "properties": {"path": ["user", "box"]}}},
        {"terms": {"type": "nfv_placer.policies.Subscriber", "properties": {"tier": tier}}},
    ]
    return yaml.safe_dump(
        {
            "tosca_definitions_version": "tosca_simple_yaml_1_2",
            "imports": ["nfv_placer_types.yaml"],
            "metadata": {"template_name": name},
            "topology_template": {"node_templates": nodes, "policies": policies},
        }
    )


class Workspace:
    """A folder with an infrastructure and descriptors, in which scenarios are run."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.write("infrastructure.yaml", INFRASTRUCTURE)
        self.write("plain.yaml", descriptor("plain"))
        self.write("premium.yaml", descriptor("premium", tier="premium"))
        self.write("shared.yaml", descriptor("shared", 1, function="nat", shared=True))

    def write(self, name, text):
        (self.folder / name).write_text(text, "utf-8")
        return self.folder / name

    def attempt(self, *arguments):
        return run_cli("simulate", "--out", self.out, "--jobs", 1, *arguments)

    def summary(self, *arguments):
        result = self.attempt(*arguments, "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)

    def scenario(self, **settings):
        """A request every hour, unless the settings say otherwise."""
        defaults = {"services": ["plain.yaml"], "arrivals": {"process": "regular"}}
        return self.write("scenario.yaml", yaml.safe_dump(defaults | settings))

    def run(self, *arguments, **settings):
        return self.summary("--scenario", self.scenario(**settings), *arguments)

    def rows(self, summary, suffix=".csv"):
        name = summary["cases"][0]["runs"][0]["csv"].removesuffix(".csv") + suffix
        with (self.out / name).open(encoding="utf-8") as file:
            return list(csv.DictReader(file))


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path)
