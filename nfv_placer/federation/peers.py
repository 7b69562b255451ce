"""The HTTP client with which brokers and neighbours call a provider. Every call has a deadline."""

import os
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from pathlib import Path
from threading import Thread
from typing import TypeVar
from urllib.parse import urlsplit

import requests
from pydantic import ValidationError

from nfv_placer.documents import Table, decode, read_bytes, read_document
from nfv_placer.documents.limits import MIB
from nfv_placer.documents.schema import validate
from nfv_placer.federation import messages
from nfv_placer.federation.messages import MAX_BYTES, Advertisement, HoldRequest, HoldResponse
from nfv_placer.model.errors import InputError, PlacerError

Result = TypeVar("Result")
AnyMessage = TypeVar("AnyMessage", bound=messages.Message)

CLOCK_SKEW_SECONDS = 60
MAX_ADVERTISEMENT_AGE_SECONDS = 3600
_LOOPBACK = ("127.0.0.1", "::1", "localhost")
_HTTP_ERRORS = {
    401: "it does not accept our token",
    404: "it serves no federation routes at that address",
    410: "its hold had expired",
}


class PeerError(PlacerError):
    """A provider is down, slow or faulty. The message is written to follow the provider's name."""


@dataclass(frozen=True)
class Peer:
    """A remote provider. Each method takes a timeout in seconds, and raises `PeerError`."""

    name: str
    url: str
    token: str = field(repr=False)

    def advertisement(self, timeout: float) -> Advertisement:
        """Its advertisement, checked to be its own and current."""
        found = _parsed(Advertisement, "advertisement", self._call("GET", "advertisement", timeout))
        now = time.time()
        if found.provider != self.name:
            raise PeerError(f"its advertisement is that of '{found.provider}'")
        if found.issued_at > now + CLOCK_SKEW_SECONDS:
            raise PeerError("its advertisement is dated in the future; check both clocks")
        if now > min(found.expires_at, found.issued_at + MAX_ADVERTISEMENT_AGE_SECONDS):
            raise PeerError(f"its advertisement is stale: {now - found.issued_at:.0f} seconds old")
        return found

    def hold(self, key: str, hold: HoldRequest, timeout: float) -> HoldResponse:
        """Ask it to reserve a segment under this key."""
        content = self._call("PUT", f"segments/{key}", timeout, hold.encode())
        return _parsed(HoldResponse, "answer", content)

    def commit(self, key: str, timeout: float) -> None:
        """Make a reservation permanent."""
        self._call("POST", f"segments/{key}/commit", timeout)

    def release(self, key: str, timeout: float) -> None:
        """Free a segment, committed or not."""
        self._call("DELETE", f"segments/{key}", timeout)

    def _call(self, method: str, path: str, timeout: float, body: bytes | None = None) -> bytes:
        deadline, content = time.monotonic() + timeout, bytearray()
        with requests.Session() as session:
            session.trust_env = urlsplit(self.url).hostname not in _LOOPBACK
            try:
                response = session.request(
                    method,
                    f"{self.url.rstrip('/')}{messages.PREFIX}/{path}",
                    data=body,
                    headers={"Content-Type": "application/json"},
                    auth=self._sign,
                    timeout=timeout,
                    stream=True,
                    allow_redirects=False,
                )
                status = response.status_code
                if status not in (200, 204) and (method, status) != ("PUT", 409):
                    raise PeerError(_HTTP_ERRORS.get(status, f"it answered with HTTP {status}"))
                for chunk in response.iter_content(2**16):
                    content += chunk
                    if len(content) > MAX_BYTES:
                        raise PeerError(f"its answer is oversized: over {MAX_BYTES // MIB} MiB")
                    if time.monotonic() > deadline:
                        raise _timeout_error(timeout)
            except requests.Timeout:
                raise _timeout_error(timeout) from None
            except requests.RequestException as error:
                raise PeerError(f"it cannot be reached ({type(error).__name__})") from None
        return bytes(content)

    def _sign(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        """Add the token. This is passed as `auth`, so that .netrc cannot replace it."""
        request.headers["Authorization"] = f"Bearer {self.token}"
        return request


def _parsed(kind: type[AnyMessage], noun: str, content: bytes) -> AnyMessage:
    try:
        return kind.model_validate_json(content, strict=True)
    except ValidationError as error:
        raise PeerError(f"its {noun} is malformed: {messages.first_error(error)}") from None


def _timeout_error(timeout: float) -> PeerError:
    return PeerError(f"it did not answer within {timeout:g} seconds")


def call_all(
    names: Iterable[str], call: Callable[[str], Result], timeout: float
) -> dict[str, Result | PeerError]:
    """Call all peers in parallel. The threads are daemons, so a slow peer cannot delay the exit."""

    def run(name: str) -> None:
        try:
            futures[name].set_result(call(name))
        except PeerError as error:
            futures[name].set_result(error)
        except Exception as error:
            futures[name].set_exception(error)

    futures: dict[str, Future[Result | PeerError]] = {name: Future() for name in names}
    for name in futures:
        Thread(target=run, args=[name], daemon=True).start()
    wait(futures.values(), timeout)
    late = _timeout_error(timeout)
    return {name: future.result() if future.done() else late for name, future in futures.items()}


def load_peers(path: str | os.PathLike[str]) -> dict[str, Peer]:
    """The providers in a broker's file. Raises `InputError` with the file and line."""
    root = read_document(path).table()
    validate(root, "federation", "broker")
    listed = root.table("providers")
    return {name: read_peer(name, listed.table(name), Path(path).parent) for name in listed}


def read_peer(name: str, entry: Table, folder: Path) -> Peer:
    """One provider's entry. A `token_file` is relative to `folder`."""
    url = entry.text("url")
    try:
        parts = urlsplit(url)
        is_plain = parts.hostname and parts.port != 0 and not {*"@?#"} & {*url}
    except ValueError:
        is_plain = False
    if not is_plain or parts.scheme not in ("http", "https"):
        raise entry.error("url", "expected https://HOST[:PORT][/PATH], with no user or query")
    return Peer(name, url, _token(entry, folder))


def _token(entry: Table, folder: Path) -> str:
    """The token, from a variable or a file, so that the configuration holds no secret."""
    if ("token_env" in entry) == ("token_file" in entry):
        raise InputError("give either token_env or token_file", entry.origin)
    if "token_env" in entry:
        key, token = "token_env", os.environ.get(entry.text("token_env"), "")
    else:
        key, file = "token_file", folder / entry.text("token_file")
        token = decode(read_bytes(file, 4096), str(file))[0]
    if not (token := token.strip()):
        raise entry.error(key, "it is empty or not set")
    if not (token.isascii() and token.isprintable()):
        raise entry.error(key, "a token is one line of ASCII")
    return token
