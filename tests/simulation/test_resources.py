"""Named resources and custom rules in an operator's own descriptors."""

import json
import shutil

import pytest

from nfv_placer.simulation.online.simulator import advance
from nfv_placer.simulation.scenarios import load_scenario
from tests.simulation.conftest import descriptor
from tests.simulation.results import results, untimed
from tests.support import REPOSITORY, install_rule

# vCPUs are plentiful, so the four GPUs are the limit. West is cheaper.
WITH_GPUS = """
sites:
  west:
    hosts: {h: {count: 2, cpu: 64, resources: {gpu: 1}}}
    price: {resources: {gpu: 5}}
  east: {capacity: {cpu: 64, resources: {gpu: 2}}, price: {resources: {gpu: 7}}}
links:
  - {between: [west, east]}
functions:
  nat: {sizes: [{cpu: 1, resources: {gpu: 1}}]}
"""
SERVICES = pytest.mark.parametrize("service", ["gpu.yaml", "shared.yaml"])


@pytest.fixture
def gpus(workspace):
    workspace.write("infrastructure.yaml", WITH_GPUS)
    workspace.write("gpu.yaml", descriptor("gpu", resources={"gpu": 1}))
    return workspace


@SERVICES
def test_resources_are_booked_and_charged(gpus, service):
    summary = gpus.run(services=[service], requests=5)
    assert [row["sites"] for row in gpus.rows(summary)] == ["west", "west", "east", "east", ""]
    assert (summary["cost"], summary["utilisation.gpu"]) == (2 * 5 + 2 * 7, 1)


@SERVICES
def test_resources_are_released_on_departure(gpus, service):
    summary = gpus.run(services=[service], requests=9, lifetime=2, show="utilisation.gpu")
    assert (summary["cost"], summary["utilisation.gpu"]) == (9 * 5, 0.5)


def test_resources_are_released_when_a_site_fails(gpus):
    outage = {"site": "west", "at": 2.5, "lasts": 0.1}
    summary = gpus.run(services=["gpu.yaml"], requests=5, failures=[outage])
    assert [row["sites"] for row in gpus.rows(summary)] == ["west"] * 4 + [""]
    assert (summary["restored"], summary["utilisation.gpu"]) == (2, 1)


@SERVICES
def test_resources_survive_a_checkpoint_after_every_request(gpus, service):
    [run] = load_scenario(str(gpus.scenario(services=[service], requests=10, lifetime=4.5))).runs
    chunk = advance(run, "", 0)
    assert json.loads(chunk.state)["bookings"]["sites"]["west"][3] == {"gpu": 1}
    while chunk.state is not None:
        chunk = advance(run, chunk.state, 0)
    assert chunk.metrics["admitted"] == 8
    assert untimed(chunk.metrics) == untimed(advance(run, "", 60).metrics)


def test_an_unknown_resource_cannot_be_shown(gpus):
    result = gpus.attempt("--scenario", gpus.scenario(show="utilisation.gpus"))
    assert result.exit_code == 2 and "did you mean 'utilisation.gpu'" in result.stderr


@pytest.fixture
def spread(gpus, monkeypatch, tmp_path):
    install_rule(monkeypatch, tmp_path)
    shutil.copy(REPOSITORY / "examples/spread-rule/dns.yaml", gpus.folder)
    return gpus


def test_a_custom_rule_holds_for_every_request_and_after_a_failure(spread):
    summary = spread.run(services=["dns.yaml"], requests=3, failures=[{"site": "east", "at": 2.5}])
    assert [len(row["sites"].split()) for row in spread.rows(summary)] == [2, 2, 0]
    assert (summary["interrupted"], summary["restored"]) == (2, 0)


def test_worker_processes_keep_resources_and_custom_rules(spread):
    settings = {"services": ["dns.yaml", "gpu.yaml"], "requests": 12, "seeds": 2}
    spread.run(**settings)
    in_one_process = results(spread.out)
    spread.run("--jobs", 2, **settings)
    assert results(spread.out) == in_one_process


@pytest.mark.parametrize(
    ("generator", "parameters"),
    [("policy-embedding", {"sites": 8}), ("limited-disclosure", {"providers": 2, "sites_each": 3})],
)
def test_a_generator_with_its_own_method_refuses_a_custom_rule(spread, generator, parameters):
    scenario = spread.scenario(services=["dns.yaml"], generator=generator, parameters=parameters)
    result = spread.attempt("--scenario", scenario, "--requests", 1)
    assert result.exit_code == 2 and "cannot enforce the rule resilient" in result.stderr


def test_the_utilisation_of_a_resource_is_printed_as_a_percentage(gpus):
    scenario = gpus.scenario(services=["gpu.yaml"], requests=1)
    printed = gpus.attempt("--scenario", scenario).stdout.splitlines()
    assert ["utilisation.gpu", "25.0%"] in map(str.split, printed)
