"""Books, deploys, replans and removes services, all or nothing. See docs/how-to/deployment.md."""

from nfv_placer.deployment.booking import Admission, book, commit
from nfv_placer.deployment.context import Context
from nfv_placer.deployment.deploying import deploy
from nfv_placer.deployment.drift import Drift, find_drift
from nfv_placer.deployment.errors import (
    DeploymentError,
    KeyReusedError,
    NameTakenError,
    UnknownServiceError,
)
from nfv_placer.deployment.removing import clear_leftovers, remove
from nfv_placer.deployment.replanning import Replanned, replan
from nfv_placer.deployment.settling import recover
from nfv_placer.deployment.status import status

__all__ = [
    "Admission",
    "Context",
    "DeploymentError",
    "Drift",
    "KeyReusedError",
    "NameTakenError",
    "Replanned",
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
