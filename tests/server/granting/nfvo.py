"""Calls the granting code directly, and checks the ledger's totals after each grant."""

import json

import pytest

from nfv_placer.deployment import DeploymentContext, book
from nfv_placer.descriptors import parse_service
from nfv_placer.inventory import parse_infrastructure
from nfv_placer.server.granting import packages
from nfv_placer.server.granting.decision import grant
from nfv_placer.server.granting.request import read_request
from nfv_placer.server.responses import ProblemError
from tests.deployment.helpers import assert_totals_match
from tests.server.granting.manager import package, request

ALL = ("master", "worker", "worker")


def apart(running=0, best_effort=False, scope="ZONE"):
    return [("ANTI_AFFINITY", scope, "worker", running, best_effort)]


class Nfvo:
    def __init__(self, ledger, sites, policies=None):
        self.context = DeploymentContext(ledger, parse_infrastructure({"sites": sites}))
        self.package = package(policies=policies)
        packages.onboard(self.context, self.package)

    def send(self, body):
        granted = grant(self.context, read_request(json.dumps(body).encode()), 60)
        assert_totals_match(self.context.ledger, self.context.infrastructure)
        return granted

    def request_grant(self, *arguments, **more):
        return self.send(request(*arguments, **more))

    def refusal(self, *arguments, **more):
        before = self.cpu()
        with pytest.raises(ProblemError) as caught:
            self.request_grant(*arguments, **more)
        assert caught.value.code == "grant_refused" and self.cpu() == before
        return str(caught.value)

    def cpu(self):
        return {name: used.cpu for name, used in self.context.ledger.usage().sites.items()}

    def book(self, content, **more):
        service = parse_service(content, attachments={"box.zip": self.package})
        return book(self.context, [service], **more).plan.admitted[service.name]


def notes(granted):
    return " ".join(granted["additionalParams"]["nfv_place"]["notes"])
