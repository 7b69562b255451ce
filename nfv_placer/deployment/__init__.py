"""Books, deploys, replans and removes services atomically. See docs/how-to/deployment.md."""

from nfv_placer.deployment.booking import AdmissionResult, book, commit
from nfv_placer.deployment.context import DeploymentContext
from nfv_placer.deployment.errors import (
    DeploymentError,
    InUseError,
    KeyReusedError,
    NameTakenError,
    UnknownServiceError,
)
from nfv_placer.deployment.instantiation import deploy
from nfv_placer.deployment.reconcile import clear_leftovers, recover, remove
from nfv_placer.deployment.replanning import ReplanResult, replan
from nfv_placer.deployment.status import Drift, find_drift, status

__all__ = [
    "AdmissionResult",
    "DeploymentContext",
    "DeploymentError",
    "Drift",
    "InUseError",
    "KeyReusedError",
    "NameTakenError",
    "ReplanResult",
    "UnknownServiceError",
    "book",
    "clear_leftovers",
    "commit",
    "deploy",
    "find_drift",
    "recover",
    "remove",
    "replan",
    "status",
]
