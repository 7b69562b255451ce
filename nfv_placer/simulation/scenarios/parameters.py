"""A generator's parameters, read by the types of its fields."""

from dataclasses import fields
from typing import Any, Literal, get_args, get_origin, get_type_hints

from nfv_placer.documents import Items, Table
from nfv_placer.documents.schema import known_keys
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.simulation.workload import Workload, find_generator, generator_names

# Whole numbers count sites, hosts or VNFs, and more than this is a slip of the finger.
LARGEST_COUNT = 20_000


def read_generator(settings: Table) -> Workload | None:
    parameters = settings.table("parameters")
    name = settings.choice("generator", generator_names(), None)
    kind = find_generator(name) if name else None
    known = [each.name for each in fields(kind)] if kind else []
    for key in parameters:
        if key not in known:
            hint = did_you_mean(key, [*known, *known_keys("scenario")])
            hint = hint or (f"; {name} has {', '.join(known)}" if known else "")
            cause = f"no setting or parameter is called '{key}'{hint}"
            raise InputError(cause, parameters.origin_of(key))
    if kind is None:
        return None
    types = get_type_hints(kind)
    values = {key: _value(parameters, key, types[key]) for key in parameters}
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(error.cause, error.origin or parameters.origin) from None


def _value(entries: Table | Items, key: Any, kind: Any) -> Any:
    members = get_args(kind)
    if get_origin(kind) is Literal:
        return entries.choice(key, members)
    if get_origin(kind) is tuple and members[-1] is Ellipsis:
        if not (items := entries.sequence(key)):
            raise entries.error(key, "needs at least one value")
        return tuple(_value(items, index, members[0]) for index in range(len(items)))
    if get_origin(kind) is tuple:
        return read_range(entries, key, members[0])
    if kind is int and (count := entries.integer(key)) > LARGEST_COUNT:
        raise entries.error(key, f"{count:,} is over the limit of {LARGEST_COUNT:,}")
    if kind is bool:
        return entries.flag(key)
    if kind is int:
        return count
    return entries.number(key) if kind is float else entries.text(key)


def read_range(entries: Table | Items, key: Any, kind: type) -> tuple[Any, Any]:
    """`[least, most]`, or one value for both."""
    items = entries.sequence(key)
    ends = [_value(items, index, kind) for index in range(len(items))]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise entries.error(key, "expected one value, or the least and the most")
    return ends[0], ends[-1]
