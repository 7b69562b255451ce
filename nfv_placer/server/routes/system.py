"""The routes of every server: health, OpenAPI, metrics and OAuth2 tokens."""

from base64 import b64decode
from urllib.parse import parse_qsl, unquote_plus

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST

from nfv_placer.server.auth import TOKEN_SECONDS
from nfv_placer.server.handlers import CurrentCall
from nfv_placer.server.middleware import to_starlette
from nfv_placer.server.openapi import body_spec, openapi_document
from nfv_placer.server.responses import HttpResponse, ProblemError

router = APIRouter(tags=["server"])


@router.get("/healthz")
@router.head("/healthz", include_in_schema=False)
async def health(call: CurrentCall) -> Response:
    """200 while the server runs and its ledger is available. Needs no token."""
    if not call.server.dispatcher.ledger_available:
        raise ProblemError("ledger_unavailable", "the ledger cannot be used")
    return to_starlette(HttpResponse.json({"status": "ok"}))


@router.get("/openapi.json")
async def description(call: CurrentCall) -> Response:
    """This OpenAPI document."""
    return await call.in_thread(lambda _: HttpResponse.json(openapi_document(call.request.app)))


@router.get("/metrics", response_class=Response)
async def metrics(call: CurrentCall) -> Response:
    """Prometheus metrics."""
    text = call.server.metrics.text
    return await call.in_thread(
        lambda context: HttpResponse(200, text(context), CONTENT_TYPE_LATEST)
    )


_FORM = {"type": "object", "properties": {"grant_type": {"enum": ["client_credentials"]}}}


@router.post("/oauth2/token", openapi_extra=body_spec(_FORM, "application/x-www-form-urlencoded"))
async def issue_token(call: CurrentCall) -> Response:
    """OAuth2's client-credentials grant (RFC 6749, section 4.4).

    Send the client's id and secret by Basic authentication or in the form.
    """
    form = dict(parse_qsl(call.body.decode(errors="replace")))
    if form.get("grant_type") != "client_credentials":
        error = "unsupported_grant_type" if "grant_type" in form else "invalid_request"
        raise ProblemError("bad_input", "grant_type must be client_credentials", error=error)
    in_form = form.get("client_id", ""), form.get("client_secret", "")
    name, secret = _basic_credentials(call.request.headers.get("authorization", "")) or in_form
    issue = call.server.settings.access.issue
    # The standard says to percent-encode both, but Tacker does not.
    if token := issue(name, secret) or issue(unquote_plus(name), unquote_plus(secret)):
        content = {"access_token": token, "token_type": "Bearer", "expires_in": TOKEN_SECONDS}
        return to_starlette(HttpResponse.json(content))
    detail = "the client or its secret is unknown"
    refusal = ProblemError("unauthorized", detail, error="invalid_client")
    return to_starlette(refusal.to_response()._replace(headers={"WWW-Authenticate": "Basic"}))


def _basic_credentials(header: str) -> tuple[str, str] | None:
    scheme, _, encoded = header.partition(" ")
    try:
        name, _, secret = b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    return (name, secret) if scheme.lower() == "basic" else None
