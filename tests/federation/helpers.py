"""The packaged example's three providers in this process, behind peers that record every byte."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from shutil import copyfile

from nfv_placer import load_infrastructure, load_service
from nfv_placer.deployment import DeploymentContext
from nfv_placer.federation.broker.coordinator import Broker
from nfv_placer.federation.example import PROVIDERS, ExampleFederation
from nfv_placer.federation.messages import HoldRequest, HoldResponse
from nfv_placer.federation.peers import Peer, PeerError
from nfv_placer.federation.provider.policy import Neighbour, load_policy
from nfv_placer.ledger.store import Ledger
from nfv_placer.server.routes import federation as routes
from nfv_placer.server.workers import run_operation


@dataclass(frozen=True)
class LocalPeer(Peer):
    """The real client and the real operations, with no socket between them."""

    federation: "LocalFederation" = None
    caller: str = "broker"

    def _call(self, method, path, timeout, body=None):
        federation, key = self.federation, path.split("/")[1:2]
        step = {"GET": "advertisement", "PUT": "hold", "POST": "commit", "DELETE": "release"}[
            method
        ]
        if fault := federation.faults.get((self.name, step)) or federation.faults.get(
            (self.name, "all")
        ):
            fault()
        arguments = (federation.policies[self.name], *key, *([body] if body else []))
        reply = run_operation(
            federation.context(self.name, self.caller), getattr(routes, f"_{step}"), arguments
        )
        federation.wire.append((self.name, step, body or b"", reply.body))
        if reply.status not in (200, 204, 409):
            raise PeerError(f"it answered with HTTP {reply.status}")
        return reply.body


def down():
    raise PeerError("it cannot be reached")


@dataclass
class LocalFederation:
    folder: Path
    # An empty ledger, which is quicker to copy than to create.
    blank: Path
    # By provider and step, a function to call before the step.
    faults: dict = field(default_factory=dict)
    # For each call: the provider, the step, the request and the response.
    wire: list = field(default_factory=list)

    def __post_init__(self):
        ExampleFederation(self.folder)
        self.infrastructures, self.policies = {}, {}
        self.ledgers = {
            name: Ledger(copyfile(self.blank, self.folder / f"{name}.db"))
            for name in (*PROVIDERS, "broker")
        }
        for name in PROVIDERS:
            self.infrastructures[name] = load_infrastructure(self.folder / f"{name}-sites.yaml")
            policy = load_policy(self.folder / f"{name}.yaml", self.infrastructures[name])
            local = tuple(
                Neighbour(self.peer(peer.name, name), at) for peer, at in policy.neighbours
            )
            self.policies[name] = replace(policy, neighbours=local, time_limit=60)
        self.chain = load_service(self.folder / "chain.yaml")
        self.matrix = load_service(self.folder / "matrix.csv")

    def peer(self, name, caller="broker"):
        return LocalPeer(name, "", "", self, caller)

    def context(self, name, tenant="broker"):
        return DeploymentContext(self.ledgers[name], self.infrastructures[name], tenant)

    def broker(self, hold=600):
        return Broker(
            self.ledgers["broker"], {name: self.peer(name) for name in PROVIDERS}, 300, hold
        )

    def change(self, name, **policy):
        self.policies[name] = replace(self.policies[name], **policy)

    def records(self, name):
        with self.ledgers[name].reading() as view:
            return view.records()

    def booked(self):
        """The states of each provider's segments."""
        found = {name: [each.state for each in self.records(name)] for name in PROVIDERS}
        return {name: states for name, states in found.items() if states}

    def is_idle(self):
        usages = [self.ledgers[name].usage() for name in PROVIDERS]
        return not self.booked() and not any(each.sites or each.links for each in usages)

    def holds(self, name):
        """What a provider was asked to hold, with its answers."""
        return [
            (HoldRequest.model_validate_json(sent), HoldResponse.model_validate_json(answered))
            for provider, step, sent, answered in self.wire
            if (provider, step) == (name, "hold")
        ]
