"""OAuth2's client-credentials grant, RFC 6749 section 4.4."""

from base64 import b64decode
from urllib.parse import parse_qsl, unquote_plus

from fastapi import APIRouter, Response

from nfv_placer.server.problems import ProblemError, Reply
from nfv_placer.server.runtime.access import TOKEN_SECONDS
from nfv_placer.server.runtime.calls import Call
from nfv_placer.server.runtime.description import body
from nfv_placer.server.runtime.gate import response_of

router = APIRouter(tags=["server"])

_FORM = {"type": "object", "properties": {"grant_type": {"enum": ["client_credentials"]}}}


@router.post("/oauth2/token", openapi_extra=body(_FORM, "application/x-www-form-urlencoded"))
async def issue_token(call: Call) -> Response:
    """Trade a client's id and secret, in Basic authentication or in the form, for a token."""
    form = dict(parse_qsl(call.body.decode(errors="replace")))
    if form.get("grant_type") != "client_credentials":
        error = "unsupported_grant_type" if "grant_type" in form else "invalid_request"
        raise ProblemError("bad_input", "grant_type must be client_credentials", error=error)
    name, secret = _basic(call.request.headers.get("authorization", "")) or (
        form.get("client_id", ""),
        form.get("client_secret", ""),
    )
    issue = call.parts.settings.access.issue
    # The standard has clients quote both, and Tacker does not.
    if token := issue(name, secret) or issue(unquote_plus(name), unquote_plus(secret)):
        content = {"access_token": token, "token_type": "Bearer", "expires_in": TOKEN_SECONDS}
        return response_of(Reply.json(content))
    refusal = ProblemError(
        "unauthorized", "the client or its secret is unknown", error="invalid_client"
    )
    return response_of(refusal.reply()._replace(headers={"WWW-Authenticate": "Basic"}))


def _basic(header: str) -> tuple[str, str] | None:
    scheme, _, encoded = header.partition(" ")
    try:
        name, _, secret = b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    return (name, secret) if scheme.lower() == "basic" else None
