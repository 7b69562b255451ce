"""What `--fail-on-ignored` checks."""

from collections.abc import Iterable

from nfv_placer.model.errors import InputError
from nfv_placer.model.service import Service


def refuse_ignored(services: Iterable[Service]) -> None:
    """Raise an InputError that lists every entry of the services' `ignored`, if there is any."""
    entries = dict.fromkeys(str(entry) for service in services for entry in service.ignored)
    if entries:
        raise InputError("\n  ".join(["placement would ignore these demands or rules:", *entries]))
