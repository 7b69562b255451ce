"""HTTP responses, and errors as problem details (RFC 9457). docs/reference/http.md lists them."""

import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any, NamedTuple

from nfv_placer import deployment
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
# The first matching class decides.
_CODE_BY_ERROR = (
    (deployment.UnknownServiceError, "unknown_service"),
    (deployment.NameTakenError, "name_taken"),
    (deployment.InUseError, "in_use"),
    (deployment.KeyReusedError, "key_reused"),
    (LimitError, "input_too_large"),
    (InputError, "bad_input"),
    (deployment.DeploymentError, "vim_failed"),
)
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "1"},
    503: {"Retry-After": "1"},
}


class HttpResponse(NamedTuple):
    """A response that can be sent between processes and stored in the ledger."""

    status: int
    body: bytes = b""
    media_type: str | None = None
    headers: Mapping[str, str] = {}

    @classmethod
    def json(cls, content: object, status: int = 200, **headers: str) -> "HttpResponse":
        """A response with a JSON body."""
        body = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
        return cls(status, body, JSON, headers)


class ProblemError(PlacerError):
    """A request fails with one of the stable error codes. `members` are extra JSON members."""

    def __init__(self, code: str, detail: str, **members: Any) -> None:
        super().__init__(detail)
        self.code, self.members = code, members

    def to_response(self) -> HttpResponse:
        """The error as `application/problem+json`."""
        status = STATUSES[self.code]
        content = {
            "type": f"urn:nfv-place:problem:{self.code}",
            "title": HTTPStatus(status).phrase,
            "status": status,
            "code": self.code,
            "detail": str(self),
            **self.members,
        }
        response = HttpResponse.json(content, status, **_HEADERS.get(status, {}))
        return response._replace(media_type=PROBLEM)


def validation_problem(errors: Sequence[Mapping[str, Any]]) -> ProblemError:
    """Report pydantic's errors. No value is quoted, since it might be a credential."""
    lines = (": ".join(filter(None, (".".join(map(str, f["loc"])), f["msg"]))) for f in errors[:5])
    return ProblemError("bad_input", "; ".join(lines))


@contextmanager
def validating() -> Iterator[None]:
    """Turn a pydantic validation error into `bad_input`."""
    from pydantic import ValidationError

    try:
        yield
    except ValidationError as error:
        raise validation_problem(error.errors()) from None


def to_problem(error: Exception) -> ProblemError:
    """The error as the client sees it. Details for the operator go only to the log."""
    if isinstance(error, ProblemError):
        return error
    for kind, code in _CODE_BY_ERROR:
        if isinstance(error, kind):
            origin = getattr(error, "origin", None)
            return ProblemError(code, str(error), **(origin._asdict() if origin else {}))
    if isinstance(error, LedgerError):
        log.error("%s", error)
        return ProblemError("ledger_unavailable", "the ledger cannot be used; see the server's log")
    log.error("internal error in nfv-place or an extension", exc_info=error)
    return ProblemError("internal_error", "internal error; see the server's log")
