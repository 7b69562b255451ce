"""The import paths and names of earlier releases, forwarded to where they are now.

This is the only place that knows them. Nothing in the package uses them.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Both are relative to `nfv_placer`. None marks a package that only holds moved modules.
MOVED_MODULES = {
    "engine.terms": None,
    "engine.terms.constraints": "engine.constraints",
    "engine.terms.demand": "engine.data.demand",
    "engine.terms.measure": "engine.data.linear_expression",
    "model.wording": "model.formatting",
    "service": None,
    "service.plugin": "plugin",
}
# By the module that had the old name.
RENAMED = {
    "engine.terms.constraints": {"Dial": "AdjustableLimit", "Tie": "PairConstraint"},
    "engine.terms.measure": {"Measure": "LinearExpression"},
    "model.consistency": {"anchor": "reference_point"},
    "model.goal": {"strain": "congestion_weight"},
    "model.plan_format": {"tidy": "json_number"},
    "model.subsets": {"Terms": "RevenueModel"},
    "model.usage": {"DUST": "ROUNDING_ERROR", "Tally": "UsageCounter"},
    "model.wording": {"figure": "format_number", "listed": "format_list"},
}


class _Forwarder:
    """An import hook. It builds a moved module from the names of its successor."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if not name.startswith("nfv_placer."):
            return None
        short = name.removeprefix("nfv_placer.")
        if short in MOVED_MODULES:
            return ModuleSpec(name, self, is_package=MOVED_MODULES[short] is None)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        short = module.__name__.removeprefix("nfv_placer.")
        if moved := MOVED_MODULES[short]:
            now = vars(import_module(f"nfv_placer.{moved}"))
            vars(module).update({key: value for key, value in now.items() if key[0] != "_"})
            vars(module).update({old: now[new] for old, new in RENAMED.get(short, {}).items()})


def forward_moved_modules() -> None:
    """Make the old import paths work. Real modules are still found first."""
    sys.meta_path.append(_Forwarder())


def renamed_in(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that has kept its path and changed some names.

    Set it through `globals()`, or a type checker would accept any name from that module.
    """

    def find(name: str) -> Any:
        new = RENAMED[module.removeprefix("nfv_placer.")].get(name)
        if new is None:
            raise AttributeError(f"module '{module}' has no attribute '{name}'")
        return getattr(sys.modules[module], new)

    return find
