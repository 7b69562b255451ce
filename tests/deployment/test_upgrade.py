"""A service that an earlier release stored is never rebuilt or refused without a reason."""

from dataclasses import replace

import pytest

from nfv_placer.deployment import DeploymentContext, NameTakenError, deploy, replan
from nfv_placer.model.service import Service, Vnf
from tests.deployment.helpers import record, servers, triangle


def service(memory_mib=512, **details):
    vnf = Vnf.sized("vm", 1, memory_mib, vendor={"vdus": {"vm": details}})
    return Service("web", {"vm": vnf}, vendor={"networks": {}, "network_settings": {}})


@pytest.fixture
def told():
    return []


@pytest.fixture
def context(ledger, told):
    """A ledger with `service()` as the first release stored it."""
    context = DeploymentContext(ledger, triangle(), report=told.append)
    deploy(context, [replace(service(), vendor={"networks": {}})])
    stored = record(ledger)
    del stored.plan_content["services"]["web"]["ignored"]
    with ledger.writing() as writer:
        writer.save(stored)
    return context


def test_settings_that_are_read_only_now_change_nothing_and_are_named(context, told):
    running = servers(context.ledger)
    assert deploy(context, [service(config_drive=True)]).new_plan is None
    assert "without some settings of vm" in told[-1] and servers(context.ledger) == running


def test_a_corrected_size_needs_a_replan_that_names_what_it_rebuilds(context, told):
    corrected = service(1024, config_drive=True)
    with pytest.raises(NameTakenError, match="An earlier release stored it"):
        deploy(context, [corrected])
    replan(context, [corrected], dry_run=True)
    assert "the settings of vm" in told[-1] and "may replace" in told[-1]
