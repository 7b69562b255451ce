"""Reads a plan.json file."""

import json
from os import PathLike
from typing import Any

from nfv_placer.documents.files import decode, read_bytes
from nfv_placer.documents.limits import MIB
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.plan import Plan
from nfv_placer.model.plan_format import plan_from_dict

MAX_PLAN_BYTES = 256 * MIB


def read_plan(path: str | PathLike[str]) -> Plan:
    """Read a plan. It uses the JSON parser, which is faster, since plans are large and generated.

    Raises:
        InputError: The file cannot be read or is not a valid plan.
    """
    origin = Origin(str(path))

    def reject_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content: dict[str, Any] = {}
        for key, value in pairs:
            if key in content:
                raise InputError(f"the key '{key}' appears twice in one object", origin)
            content[key] = value
        return content

    text, _ = decode(read_bytes(path, MAX_PLAN_BYTES), origin.file)
    if not text.strip():
        raise InputError("the file is empty", origin)
    try:
        content = json.loads(text, object_pairs_hook=reject_duplicates, parse_int=float)
    except json.JSONDecodeError as error:
        cause = f"a plan is JSON, and this is not: {error.msg} (column {error.colno})"
        raise InputError(cause, Origin(origin.file, error.lineno)) from None
    except RecursionError:
        raise InputError("this is nested too deeply to be a plan", origin) from None
    return plan_from_dict(content, origin)
