"""From a command's arguments to the model. Each reader is imported when it is needed."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nfv_placer.cli.terminal import notice
from nfv_placer.model.errors import InputError

if TYPE_CHECKING:
    from nfv_placer.model.infrastructure import Infrastructure
    from nfv_placer.model.service import Service
    from nfv_placer.model.usage import Usage

INFRA_VARIABLE = "NFV_PLACE_INFRA"
# A list, a mapping, a number or a flag. Any other value of an input is text, just as it is typed.
_TYPED_VALUE = re.compile(r"[\[{].*|-?[\d.]+|true|false", re.DOTALL)


def read_services(
    paths: Sequence[str], *, inputs: Iterable[tuple[str, str]] = (), **reading: Any
) -> list["Service"]:
    from nfv_placer.descriptors import load_service
    from nfv_placer.documents import parse_document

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
            cause = f"{error.cause} (laid over {path}: --with applies to every descriptor)"
            raise InputError(cause, error.origin) from None
    for service in services:
        for warning in service.warnings:
            notice(warning if len(services) == 1 else f"{service.name}: {warning}", "warning")
    return services


def read_infrastructure(path: str | None, descriptors: Sequence[str] = ()) -> "Infrastructure":
    """The file that --infra names or, without one, the first of the usual ones."""
    from nfv_placer.inventory import DEMO, load_infrastructure

    if path is None:
        path = _usual_infrastructure(descriptors)
        demo = "the demo infrastructure, whose sites are mocks; pass --infra for your own"
        notice(f"using {path or demo}")
    infrastructure = load_infrastructure(DEMO if path is None else path)
    for warning in infrastructure.warnings:
        notice(warning, "warning")
    return infrastructure


def read_bookings(state: str | None) -> "Usage":
    """What the ledger that --state names has booked. Without one, nothing is."""
    from nfv_placer.model.usage import IDLE

    if state is None:
        return IDLE

    from nfv_placer.ledger import locate, read_usage

    if locate(state).is_absent:
        notice(f"there is no ledger at {state}, so nothing counts as booked", "warning")
    return read_usage(state)


def _usual_infrastructure(descriptors: Sequence[str]) -> str | None:
    if path := os.environ.get(INFRA_VARIABLE):
        return path
    if descriptors:
        beside = Path(descriptors[0]).parent / "infrastructure.yaml"
        # A broken link is reported, since planning on the demo instead would mislead.
        if os.path.lexists(beside):
            return str(beside)
    return None
