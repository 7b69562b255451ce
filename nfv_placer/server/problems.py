"""Responses, and the stable error codes. docs/reference/http.md lists the codes."""

import json
import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any, NamedTuple

from nfv_placer.deployment import (
    DeploymentError,
    KeyReusedError,
    NameTakenError,
    UnknownServiceError,
)
from nfv_placer.documents.limits import LimitError
from nfv_placer.ledger import LedgerError
from nfv_placer.model.errors import InputError, PlacerError

log = logging.getLogger(__name__)

JSON, PROBLEM, ZIP = "application/json", "application/problem+json", "application/zip"

STATUSES = {
    "bad_input": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "grant_refused": 403,
    "not_found": 404,
    "unknown_service": 404,
    "method_not_allowed": 405,
    "body_too_slow": 408,
    "does_not_fit": 409,
    "no_plan_found": 409,
    "name_taken": 409,
    "in_use": 409,
    "hold_expired": 410,
    "body_too_large": 413,
    "input_too_large": 413,
    "time_limit_too_long": 413,
    "key_reused": 422,
    "queue_full": 429,
    "internal_error": 500,
    "vim_failed": 502,
    "ledger_unavailable": 503,
    "work_interrupted": 503,
}
# The first kind that matches decides.
_CODES = (
    (UnknownServiceError, "unknown_service"),
    (NameTakenError, "name_taken"),
    (KeyReusedError, "key_reused"),
    (LimitError, "input_too_large"),
    (InputError, "bad_input"),
    (DeploymentError, "vim_failed"),
)
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "1"},
    503: {"Retry-After": "1"},
}


class Reply(NamedTuple):
    """An HTTP response that can pass between processes, or wait in the ledger."""

    status: int
    body: bytes = b""
    media_type: str | None = None
    headers: Mapping[str, str] = {}

    @classmethod
    def json(cls, content: object, status: int = 200, **headers: str) -> "Reply":
        body = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
        return cls(status, body, JSON, headers)


class ProblemError(PlacerError):
    """A request cannot be met. `members` join the code and the detail in the answer."""

    def __init__(self, code: str, detail: str, **members: Any) -> None:
        super().__init__(detail)
        self.code, self.members = code, members

    def reply(self) -> Reply:
        status = STATUSES[self.code]
        content = {
            "type": f"urn:nfv-place:problem:{self.code}",
            "title": HTTPStatus(status).phrase,
            "status": status,
            "code": self.code,
            "detail": str(self),
            **self.members,
        }
        return Reply(status, Reply.json(content).body, PROBLEM, _HEADERS.get(status, {}))


def invalid(faults: Sequence[Mapping[str, Any]]) -> ProblemError:
    """From what pydantic found. No value is quoted, since one might be a credential."""
    told = (": ".join(filter(None, (".".join(map(str, f["loc"])), f["msg"]))) for f in faults[:5])
    return ProblemError("bad_input", "; ".join(told))


def problem_of(error: Exception) -> ProblemError:
    """What the client is told. What concerns only the operator goes to the log instead."""
    if isinstance(error, ProblemError):
        return error
    for kind, code in _CODES:
        if isinstance(error, kind):
            origin = getattr(error, "origin", None)
            return ProblemError(code, str(error), **(origin._asdict() if origin else {}))
    if isinstance(error, LedgerError):
        log.error("%s", error)
        return ProblemError("ledger_unavailable", "the ledger cannot be used; see the server's log")
    log.error("a defect in nfv-place or a plug-in", exc_info=error)
    return ProblemError("internal_error", "this is a defect; see the server's log")
