"""Reads the files that a command's arguments name. Each reader is imported on first use."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nfv_placer.cli.terminal import notice
from nfv_placer.model.errors import Ignored, InputError, Origin

if TYPE_CHECKING:
    from nfv_placer.model.infrastructure import Infrastructure
    from nfv_placer.model.service import Service
    from nfv_placer.model.usage import Usage

INFRA_VARIABLE = "NFV_PLACE_INFRA"
# An --input value that is a list, mapping, number or boolean. Any other is taken as text.
_TYPED_VALUE = re.compile(r"[\[{].*|-?[\d.]+|true|false", re.DOTALL)


def read_services(
    paths: Sequence[str],
    *,
    inputs: Iterable[tuple[str, str]] = (),
    fail_on_ignored: bool = False,
    **reading: Any,
) -> list["Service"]:
    """Load the descriptors, and print their warnings and what placement ignores in them."""
    from nfv_placer.descriptors import load_service
    from nfv_placer.documents import parse_document
    from nfv_placer.model.ignored import refuse_ignored

    values: dict[str, Any] = {}
    for name, text in inputs:
        if name in values:
            raise InputError(f"--input sets '{name}' twice")
        typed = _TYPED_VALUE.fullmatch(text)
        values[name] = (
            parse_document(os.fsencode(text), f"--input {name}").content if typed else text
        )
    services = []
    for path in paths:
        try:
            services.append(load_service(path, inputs=values, **reading))
        except InputError as error:
            file = error.origin and error.origin.file
            if len(paths) == 1 or file not in reading.get("overlays", ()):
                raise
            cause = f"{error.cause} (applied to {path}: --with applies to every descriptor)"
            raise InputError(cause, error.origin) from None
    for service in services:
        for warning in service.warnings:
            notice(warning if len(services) == 1 else f"{service.name}: {warning}", "warning")
    if fail_on_ignored:
        refuse_ignored(services)
    print_ignored(entry for service in services for entry in service.ignored)
    return services


def print_ignored(entries: Iterable[Ignored]) -> None:
    """Warn of each demand or rule that placement does not honour, once."""
    for file, line, what in dict.fromkeys(entries):
        notice(f"{Origin(file, line)}: ignored: {what}", "warning")


def read_infrastructure(path: str | None, descriptors: Sequence[str] = ()) -> "Infrastructure":
    """Load the file that --infra names, or else the default one."""
    from nfv_placer.inventory import DEMO, load_infrastructure

    if path is None:
        path = _default_infrastructure(descriptors)
        demo = "the demo infrastructure, whose sites are mocks; pass --infra for your own"
        notice(f"using {path or demo}")
    infrastructure = load_infrastructure(DEMO if path is None else path)
    for warning in infrastructure.warnings:
        notice(warning, "warning")
    return infrastructure


def read_bookings(state: str | None) -> "Usage":
    """The usage in the ledger that --state names. Without one, nothing is booked."""
    from nfv_placer.model.usage import IDLE

    if state is None:
        return IDLE

    from nfv_placer.ledger import locate, read_usage

    if locate(state).is_absent:
        notice(f"there is no ledger at {state}, so nothing counts as booked", "warning")
    return read_usage(state)


def _default_infrastructure(descriptors: Sequence[str]) -> str | None:
    if path := os.environ.get(INFRA_VARIABLE):
        return path
    if descriptors:
        beside = Path(descriptors[0]).parent / "infrastructure.yaml"
        # Report a broken symbolic link: silently planning on the demo would mislead.
        if os.path.lexists(beside):
            return str(beside)
    return None
