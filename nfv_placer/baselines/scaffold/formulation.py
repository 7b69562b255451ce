"""FORWARD: temporary names for the benchmarks and the federation provider."""

# mypy: ignore-errors
# ruff: noqa
from types import SimpleNamespace
from typing import Any

from nfv_placer.baselines.ilp import PlacementIlp
from nfv_placer.baselines.scaffold.programme import Programme


def Formulation(problem: Any, room: Any, variants: Any) -> Any:
    ilp, names = PlacementIlp(room, variants), room.data.network.names
    at = dict(enumerate({names[s]: x for s, x in each.items()} for each in ilp.placements[0].at))
    return SimpleNamespace(
        admit_all=ilp.require_admission,
        programme=Programme(ilp.model),
        embeddings=[SimpleNamespace(at=at)],
    )
