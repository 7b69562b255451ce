"""Location, affinity and the subscriber's terms."""

from dataclasses import replace
from typing import Any, get_args

from nfv_placer.descriptors.native.draft import Draft
from nfv_placer.descriptors.native.statements import Statement
from nfv_placer.model.policies import Affinity, Location, Scope, Tier


def add_location(draft: Draft, policy: Statement) -> None:
    given = policy.properties
    if not given:
        raise policy.error("a Location needs sites, exclude, providers, tags or near")

    def allowed(key: str) -> tuple[str, ...] | None:
        if key in given and not given.texts(key):
            raise policy.error(f"{key} is empty, which allows nothing; leave it out for any", key)
        return given.texts(key) or None

    draft.locations.append(
        Location(
            policy.name,
            targets=tuple(draft.vnf(name, policy) for name in policy.targets),
            sites=allowed("sites"),
            exclude=given.texts("exclude"),
            providers=allowed("providers"),
            tags=given.texts("tags"),
            near=given.text("near", None),
            within_km=given.km("within", None),
            zones=allowed("zones"),
            hosts=allowed("hosts"),
            origin=policy.origin,
        )
    )


def add_affinity(draft: Draft, policy: Statement) -> None:
    targets = tuple(draft.targets(policy))
    apart = policy.kind == "AntiAffinity"
    if apart and len(targets) == 1 and targets[0].vdu is None:
        draft.warn(policy, "it has one target, so it keeps nothing apart")
    scope: Scope = policy.properties.choice("scope", get_args(Scope))
    draft.affinities.append(Affinity(policy.name, targets, scope, apart, policy.origin))


def add_subscriber(draft: Draft, policy: Statement) -> None:
    given, before = policy.properties, draft.subscriber
    terms: dict[str, Any] = {
        "tier": given.choice("tier", get_args(Tier), None),
        "budget": given.number("budget", None),
        "fast_setup": given.flag("fast_setup", None),
        "prefer": _weights(policy),
    }
    terms = {key: value for key, value in terms.items() if value is not None}
    for key, value in terms.items():
        draft.settle(key, value, policy)
    ban = tuple(dict.fromkeys((*before.ban, *given.texts("ban"))))
    # Refusals call the budget by the name of the policy that set it.
    named = before if before.budget is not None and "budget" not in terms else policy
    draft.subscriber = replace(before, name=named.name, origin=named.origin, ban=ban, **terms)


def _weights(policy: Statement) -> dict[str, float] | None:
    if "prefer" not in policy.properties:
        return None
    prefer = policy.properties.table("prefer")
    weights = {key: prefer.ratio(key) for key in prefer}
    if not any(weights.values()):
        raise policy.error("prefer needs a weight above 0 for price or carbon", "prefer")
    return weights
