"""An HTTP client for one NFVO, acting as one user in one project."""

import os
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, cast
from urllib.parse import quote, urlsplit

import requests

from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.vim_settings import OPENBATON_CONNECTION
from nfv_placer.vim.client import TRANSIENT_STATUSES, VimClient
from nfv_placer.vim.driver import Cause, VimError

Json = dict[str, Any]

SETTINGS = OPENBATON_CONNECTION
# Every NFVO has this OAuth client built in. It is public, and grants nothing by itself.
_OAUTH_CLIENT = ("openbatonOSClient", "secret")
_CAUSES: dict[int, Cause] = {401: "denied", 403: "denied", 502: "unreachable", 503: "unreachable"}
_MAX_DETAIL = 500


class NotFoundError(VimError):
    """The NFVO answered 404."""


class TransientError(VimError):
    """A request failed in a way that the next one may not."""


_ERRORS: dict[int, type[VimError]] = dict.fromkeys(TRANSIENT_STATUSES, TransientError)
_ERRORS[404] = NotFoundError


class NfvoClient(VimClient):
    """Logs in on first use, and again when its token has expired. Failures raise VimError."""

    def __init__(self, site: str, settings: Mapping[str, Any]) -> None:
        super().__init__(site, settings)
        self.url = str(settings.get("url", "")).rstrip("/").removesuffix("/api/v1")
        self.project = str(settings.get("project", "default"))
        if not _is_web_address(self.url):
            example = "such as https://nfvo.example:8443"
            raise InputError(f"site '{site}': vim.url must be the NFVO's address, {example}")
        self._token: str | None = None
        self._session = requests.Session()
        # Without an `auth`, requests would replace the token with credentials from ~/.netrc.
        self._session.auth = lambda request: request

    def credentials(self) -> dict[str, str]:
        """The user name and password. Raises InputError if either is not set."""
        variable = str(self._settings.get("password_env", "OPENBATON_PASSWORD"))
        username = self._settings.get("username") or os.environ.get("OPENBATON_USERNAME")
        if not username:
            raise InputError(f"site '{self.site}': set vim.username or $OPENBATON_USERNAME")
        if not os.environ.get(variable):
            raise InputError(f"site '{self.site}': set ${variable} to the password of {username}")
        return {"username": str(username), "password": os.environ[variable]}

    def list(self, collection: str) -> list[Json]:
        """All entities of a collection, such as `ns-records`."""
        return cast(list[Json], self._call("GET", (collection,), list))

    def get(self, collection: str, identity: str) -> Json:
        """One entity, by its id."""
        return cast(Json, self._call("GET", (collection, identity), dict))

    def post(self, *path: str, body: Json) -> Json:
        """Create an entity, and return it."""
        return cast(Json, self._call("POST", path, dict, json=body))

    def upload(self, collection: str, archive: bytes) -> Json:
        """Create an entity from a tar archive, and return it."""
        files = {"file": ("package.tar", archive, "application/x-tar")}
        return cast(Json, self._call("POST", (collection,), dict, files=files))

    def watch(self, call: str, collection: str, identity: str) -> Iterator[Json]:
        """Poll an entity, also through transient failures. Raises VimError at `vim.timeout`."""
        failure = None
        try:
            for _ in self.polls(call):
                try:
                    entity, failure = self.get(collection, identity), None
                except TransientError as error:
                    failure = error
                else:
                    yield entity
        except VimError as error:
            # If the time ran out while reads were failing, that failure is the cause to report.
            raise failure if failure and error.cause == "timeout" else error from None

    def delete(self, collection: str, identity: str) -> None:
        """Delete one entity, by its id."""
        self._call("DELETE", (collection, identity), None)

    @cached_property
    def _project_id(self) -> str:
        projects = {each.get("name"): each["id"] for each in self.list("projects")}
        if self.project not in projects:
            hint = did_you_mean(self.project, map(str, projects))
            detail = f"this user has no project called '{self.project}'{hint}"
            raise VimError(self.site, "log in", detail, "denied")
        return str(projects[self.project])

    def _call(self, method: str, path: tuple[str, ...], shape: type | None, **body: Any) -> Any:
        # Ids of only dots are replaced, because ".." would change the path.
        route = "/".join(quote(part, safe="") if part.strip(".") else "-" for part in path)
        call = f"{method} /api/v1/{route}"
        headers = {} if path == ("projects",) else {"project-id": self._project_id}
        for last_try in (False, True):
            self._token = self._token or self._log_in()
            headers["Authorization"] = f"Bearer {self._token}"
            response = self._send(call, method, f"/api/v1/{route}", headers, **body)
            # A request with a refused token had no effect, so even a POST is safe to repeat.
            if last_try or not _is_expiry(response):
                break
            self._token = None
        content = self._content(call, response)
        entries = content if isinstance(content, list) else [content]
        if shape and not (isinstance(content, shape) and all(map(_is_entity, entries))):
            raise VimError(self.site, call, "the response is not from an NFVO; check vim.url")
        return content

    def _log_in(self) -> str:
        form = {**self.credentials(), "grant_type": "password"}
        response = self._send("log in", "POST", "/oauth/token", {}, data=form, auth=_OAUTH_CLIENT)
        if response.status_code in (400, 401, 403):
            detail = f"the NFVO refuses the name or password of {form['username']}"
            raise VimError(self.site, "log in", detail, "denied")
        content = self._content("log in", response)
        token = isinstance(content, dict) and (content.get("access_token") or content.get("value"))
        if not token:
            raise VimError(self.site, "log in", "the response has no token; check vim.url")
        return str(token)

    def _send(
        self, call: str, method: str, path: str, headers: dict[str, str], **body: Any
    ) -> requests.Response:
        cacert = self._settings.get("cacert")
        try:
            return self._session.request(
                method,
                self.url + path,
                headers={"Accept": "application/json", **headers},
                timeout=self._request_timeout,
                verify=os.path.expanduser(str(cacert)) if cacert else True,  # noqa: PTH111
                # A redirect could send the password to another host.
                allow_redirects=False,
                **body,
            )
        except requests.Timeout as error:
            detail = f"no answer from {self.url} in {self._request_timeout:g} s"
            raise TransientError(self.site, call, detail, "timeout") from error
        except requests.exceptions.SSLError as error:
            detail = f"{error}; for a private authority, set vim.cacert"
            raise VimError(self.site, call, detail, "unreachable") from error
        except OSError as error:
            raise TransientError(self.site, call, str(error), "unreachable") from error

    def _content(self, call: str, response: requests.Response) -> Any:
        try:
            content = response.json()
        except ValueError:
            content = None
        status = response.status_code
        if status < 300:
            return content
        body = content if isinstance(content, dict) else {}
        message = body.get("message") or body.get("error") or response.text or response.reason
        detail = " ".join(f"{status} {message}".split())
        if self._token:
            detail = detail.replace(self._token, "(token)")
        kind = _ERRORS.get(status, VimError)
        raise kind(self.site, call, detail[:_MAX_DETAIL], _CAUSES.get(status, cause_in(detail)))


def cause_in(text: str) -> Cause:
    """Classify an error message. The NFVO passes on the messages of its VIMs unchanged."""
    if "no valid host" in text.lower():
        return "no_host"
    return "quota" if "quota" in text.lower() else "other"


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def _is_expiry(response: requests.Response) -> bool:
    return response.status_code == 401 or (not response.ok and "invalid_token" in response.text)


def _is_entity(content: object) -> bool:
    return isinstance(content, dict) and "id" in content
