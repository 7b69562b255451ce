"""Runs the command line as an operator of the lab's two regions would."""

import json

import yaml

from tests.support import run_cli

# What the operator writes. Discovery fills in the rest.
INFRASTRUCTURE = """\
# Prices agreed in May.
sites:
  north:
    price: {cpu: 0.04}  # per hour
    vim: {driver: openstack, cloud: CLOUD, region: RegionOne, image: vnf, transit_network: transit}
  south:
    price: {cpu: 0.03}
    vim: {driver: openstack, cloud: CLOUD, region: RegionTwo, image: vnf, transit_network: transit}
links:
  - {between: [north, south], capacity: 10 Gbps, latency: 4 ms}
"""


class Operator:
    def __init__(self, folder, cloud="lab-operator"):
        self.folder, self.cloud = folder, cloud
        self.infra, self.state = folder / "infrastructure.yaml", folder / "ledger.db"
        self.infra.write_text(INFRASTRUCTURE.replace("CLOUD", cloud))

    def discover(self, *more):
        result = run_cli("infra", "discover", "--cloud", self.cloud, "--out", self.infra, *more)
        assert result.exit_code == 0, result.stderr
        return result

    def arguments(self, *arguments):
        return [*map(str, arguments), "--infra", str(self.infra), "--state", str(self.state)]

    def run(self, *arguments, exit_code=0):
        result = run_cli(*self.arguments(*arguments))
        assert result.exit_code == exit_code, result.stdout + result.stderr
        return result

    def json(self, *arguments, exit_code=0):
        return json.loads(self.run(*arguments, "--json", exit_code=exit_code).stdout)

    def planned_hosts(self, site):
        """By the name that each server has in the cloud."""
        vnfs = self.json("status")["services"]["branch"]["vnfs"]
        return {f"branch-{name}": vnf["host"] for name, vnf in vnfs.items() if vnf["site"] == site}

    def descriptor(self, sites, *rules, cpu=1):
        """A chain from north to south, through VNFs that are each restricted to one site."""
        nodes = {name: _typed("nodes.VNF", cpu=cpu, memory="512 MiB") for name in sites}
        nodes["office"] = _typed("nodes.Endpoint", location="north", rate="100 Mbps")
        nodes["cloud"] = _typed("nodes.Endpoint", location="south")
        policies = [_typed("policies.Chain", path=["office", *sites, "cloud"]), *rules]
        policies += [
            _typed("policies.Location", sites=[site]) | {"targets": [name]}
            for name, site in sites.items()
            if site
        ]
        content = {
            "tosca_definitions_version": "tosca_simple_yaml_1_2",
            "imports": ["nfv_placer_types.yaml"],
            "metadata": {"template_name": "branch"},
            "topology_template": {
                "node_templates": nodes,
                "policies": [{f"rule{n}": policy} for n, policy in enumerate(policies)],
            },
        }
        file = self.folder / "branch.yaml"
        file.write_text(yaml.safe_dump(content, sort_keys=False))
        return file


def apart(scope, *targets):
    return _typed("policies.AntiAffinity", scope=scope) | {"targets": list(targets)}


def _typed(kind, **properties):
    return {"type": f"nfv_placer.{kind}", "properties": properties}
