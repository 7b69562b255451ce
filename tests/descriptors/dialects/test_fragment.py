"""A fragment in the form that nfv-place writes. tests/fragments has the round trips."""

from nfv_placer.model.policies import Affinity, Chain, Target
from nfv_placer.model.service import Endpoint, Link, SharedNetwork, Vdu
from tests.descriptors.dialects.samples import NODES, link, read, template

PREFIX = "nfv_placer.fragment."


def vnf(**properties):
    joined = [{"virtual_link": "lan"}]
    return {"type": PREFIX + "VNF", "properties": properties, "requirements": joined}


def policy(kind, *targets, **properties):
    return {"type": PREFIX + kind, "targets": list(targets), "properties": properties}


def test_a_fragment_is_read_as_the_service_at_its_site(tmp_path):
    demand = {"cpu": 1.5, "memory_mib": 512, "resources": {"widget": 2.0}}
    server = {"vdu": "web", "cpu": 2, "image": "os", "resources": {"widget": 4}, "demand": demand}
    nodes = {
        "shop": vnf(servers=[server, server], runtime="vm"),
        "nat": vnf(cpu=1, function="nat", instance="nat-1"),
        "nat-1": vnf(cpu=8, shared_instance=True),
        "lan": link(),
    }
    ends = {"from": "users", "to": "shop"}
    policies = {
        "in": policy("Traffic", **ends, mbps=40, max_latency_ms=5, route=["kiel", "west"]),
        "flow": policy("Chain", chain="up", path=["users", "shop"], end_to_end_max_latency_ms=9),
        "far": policy(
            "Affinity", members=[{"vnf": "shop", "vdu": "web"}], scope="host", apart=True
        ),
        "close": policy("SharedNetwork", "lan"),
    }
    types = {PREFIX + "VNF": {"derived_from": NODES + "VNF"}}
    service = read(tmp_path, template(nodes, policies, types=types))
    assert {name: each.vdus for name, each in service.vnfs.items()} == {
        "shop": (Vdu("web", 1.5, 512, count=2, image="os", resources={"widget": 2}),),
        "nat": (Vdu("nat", 1),),
    }
    assert (service.vnfs["shop"].runtime, service.vnfs["nat"].shared) == ("vm", True)
    assert service.endpoints == {"users": Endpoint("users", "kiel")}
    assert service.links == (Link("users", "shop", bandwidth_mbps=40, max_latency_ms=5),)
    assert service.chains == (Chain("up", ("users", "shop"), 9),)
    assert service.affinities == (Affinity("far", (Target("shop", "web"),), "host", True),)
    assert service.networks == (SharedNetwork("lan", ("shop", "nat")),)
    assert service.ignored == ()
