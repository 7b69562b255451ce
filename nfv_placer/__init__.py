"""Places chains of virtual network functions on sites, routes and hosts.

import nfv_placer

infrastructure = nfv_placer.load_infrastructure("infrastructure.yaml")
service = nfv_placer.load_service("descriptor.yaml")
plan = nfv_placer.place([service], infrastructure)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nfv_placer.compatibility import forward_moved_modules

if TYPE_CHECKING:
    from nfv_placer.descriptors import load_service
    from nfv_placer.inventory import load_infrastructure
    from nfv_placer.model.errors import InputError, PlacerError
    from nfv_placer.model.plan import Plan
    from nfv_placer.planner import place, tradeoff, why
    from nfv_placer.verify import find_violations

__all__ = [
    "InputError",
    "PlacerError",
    "Plan",
    "find_violations",
    "load_infrastructure",
    "load_service",
    "place",
    "tradeoff",
    "why",
]

# Imported on first use, so that `nfv-place --help` does not wait for NumPy.
_MODULES = {
    "InputError": "model.errors",
    "PlacerError": "model.errors",
    "Plan": "model.plan",
    "find_violations": "verify",
    "load_infrastructure": "inventory",
    "load_service": "descriptors",
    "place": "planner",
    "tradeoff": "planner",
    "why": "planner",
}

forward_moved_modules()


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    found = globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    return found


def __dir__() -> list[str]:
    return __all__
