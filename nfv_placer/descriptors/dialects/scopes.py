"""ETSI's scopes of affinity, which SOL001 and SOL006 share."""

from nfv_placer.descriptors.dialects.outline import Outline
from nfv_placer.model.errors import Origin
from nfv_placer.model.policies import Scope

_SAME: dict[str, Scope] = {"nfvi_node": "host", "zone": "zone", "nfvi_pop": "site"}
# No site describes these, so the nearest scope that it does describe stands in.
_NEAREST: dict[str, Scope] = {"zone_group": "zone", "cis_node": "host"}
_NOT_PLACES = ("network_link_and_node", "l2_network", "container_namespace")

SCOPES = (*_SAME, *_NEAREST, *_NOT_PLACES)


def scope_of(outline: Outline, rule: str, written: str, origin: Origin) -> Scope | None:
    """Our scope for one of `SCOPES`, with a warning where it is not the same."""
    if written in _NOT_PLACES:
        outline.warn(origin, f"{rule} is not applied: placement chooses no {written}")
    elif written in _NEAREST:
        text = f"{rule} is applied by {_NEAREST[written]}: no site describes a {written}"
        outline.warn(origin, text)
    return nearest_scope(written)


def nearest_scope(written: str) -> Scope | None:
    return (_SAME | _NEAREST).get(written)
