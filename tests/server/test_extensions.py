"""Named resources and a custom rule, over HTTP and through the plugin."""

import pytest
import yaml

from nfv_placer import InputError
from nfv_placer.inventory import parse_infrastructure
from nfv_placer.plugin import Placer
from tests.descriptors.dialects.samples import save
from tests.server.harness import ServerProcess, problem
from tests.server.samples import TWO_SITES, WITH_RESOURCE, document, spread_document
from tests.support import install_rule

SPREAD_OUT = {"vm": "cheap", "backup": "costly"}


def needing_two(name):
    return document(name, resources={"anything": 2})


def sites_of(service):
    return {name: vnf["site"] for name, vnf in service["vnfs"].items()}


def test_a_named_resource_is_booked_measured_refused_and_freed(serve):
    client = serve(infrastructure=parse_infrastructure(WITH_RESOURCE))

    def metrics():
        lines = client.get("/metrics").text.splitlines()
        return [line.removeprefix("nfv_place_site_") for line in lines if "anything" in line]

    booked = client.post("/v1/services", json=needing_two("a")).json()["services"]["a"]
    assert (booked["vnfs"]["vm"]["resources"], booked["cost"]) == ({"anything": 2}, 14)
    assert metrics() == [
        'booked{resource="anything",site="costly"} 2.0',
        'capacity{resource="anything",site="costly"} 3.0',
    ]
    refused = client.post("/v1/services", json=needing_two("b"))
    assert problem(refused) == (409, "does_not_fit") and "anything" in refused.json()["detail"]
    assert client.delete("/v1/services/a").status_code == 204
    assert metrics()[0].endswith(" 0.0")
    assert client.post("/v1/services", json=needing_two("b")).status_code == 201

    client.post("/v1/services", json=document("c", resources={"invented": 1}))
    assert "invented" not in client.get("/metrics").text


def test_the_plugin_reserves_refuses_and_frees_a_named_resource(state):
    with Placer(WITH_RESOURCE, state) as placer:
        assert placer.reserve(needing_two("a")).admitted["a"].vnfs["vm"].site == "costly"
        assert placer.status()["sites"]["costly"]["used"]["resources"] == {"anything": 2}
        assert "anything" in placer.reserve(needing_two("b")).refused["b"].reason
        assert placer.release("a")
        assert "b" in placer.reserve(needing_two("b")).admitted


def test_a_custom_rule_holds_in_workers_jobs_and_replans(state, monkeypatch, tmp_path):
    install_rule(monkeypatch, tmp_path)
    sites, body = save(tmp_path, {"sites.yaml": TWO_SITES}), yaml.safe_dump(spread_document("a"))
    with ServerProcess("--infra", sites, "--state", state, "--workers", 1) as server:
        client = server.client()
        assert sites_of(client.post("/v1/plans", data=body).json()["services"]["a"]) == SPREAD_OUT
        assert client.finished(client.post("/v1/deployments", data=body))["state"] == "succeeded"
        drained = client.finished(client.post("/v1/replans?drain=costly"))["result"]["services"]
        assert drained["a"]["outcome"] == "refused" and "resilient" in str(drained["a"])
        assert sites_of(client.services()["a"]) == SPREAD_OUT

        unsupported = client.post("/v1/plans?strategy=subset-growth", data=body)
        assert problem(unsupported) == (400, "bad_input")
        assert "cannot enforce the rule resilient" in unsupported.json()["detail"]


def test_a_rule_without_its_check_is_bad_input_with_file_and_line(state, monkeypatch, tmp_path):
    install_rule(monkeypatch, tmp_path, check=False)
    sites, body = save(tmp_path, {"sites.yaml": TWO_SITES}), yaml.safe_dump(spread_document("a"))
    with ServerProcess("--infra", sites, "--state", state, "--workers", 1) as server:
        response = server.client().post("/v1/services", data=body)
    assert problem(response) == (400, "bad_input")
    error = response.json()
    assert "cannot enforce the rule resilient" in error["detail"]
    assert error["file"] == "descriptor.yaml"
    assert "resilient" in body.splitlines()[error["line"] - 1]


def test_a_rule_that_is_not_installed_is_bad_input(serve):
    client = serve()
    for route in "/v1/plans", "/v1/services", "/v1/deployments":
        response = client.post(route, data=yaml.safe_dump(spread_document("a")))
        assert problem(response) == (400, "bad_input")
        assert "Spread" in response.json()["detail"] and response.json()["line"]
    assert client.services() == {}


def test_the_plugin_enforces_a_custom_rule_only_where_it_is_installed(state, monkeypatch, tmp_path):
    with Placer(TWO_SITES, state) as placer:
        with monkeypatch.context() as patch:
            install_rule(patch, tmp_path)
            placer.reserve(spread_document("a"))
        with pytest.raises(InputError, match="Spread"):
            placer.reserve(spread_document("b"))
        # A stored service can still be listed and freed.
        assert sites_of(placer.status()["services"]["a"]) == SPREAD_OUT
        assert placer.release("a")
