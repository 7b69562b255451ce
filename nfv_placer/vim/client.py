"""What the built-in drivers have in common: settings, digests, timeouts and polling."""

import json
from collections.abc import Collection, Iterator, Mapping
from hashlib import sha256
from time import monotonic, sleep
from typing import Any

from nfv_placer.fragments.settings import WRITER_SETTINGS
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.vim.driver import VimError

TIMEOUT_SETTINGS = ("timeout", "request_timeout")
# Seconds between two polls.
FIRST_PAUSE, MAX_PAUSE = 0.5, 3.0


def digest(*content: object) -> str:
    """A short digest of JSON values. It is stored at VIMs, so it must never change."""
    return sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def require_known(site: str, settings: Mapping[str, Any], known: Collection[str]) -> None:
    """Refuse a setting that is neither in `known` nor read by the writers."""
    known = [*known, *WRITER_SETTINGS]
    for key in settings:
        if key not in known:
            hint = did_you_mean(str(key), known) or f"; it has {', '.join(sorted(known))}"
            raise InputError(f"site '{site}': its driver has no setting '{key}'{hint}")


class VimClient:
    """The base of a connection to a VIM's API."""

    def __init__(self, site: str, settings: Mapping[str, Any]) -> None:
        self.site, self._settings = site, settings
        self._timeout = self._seconds("timeout", 600)
        self._request_timeout = self._seconds("request_timeout", 60)

    def polls(self, call: str) -> Iterator[None]:
        """Yield once per attempt, with exponential backoff. Raise VimError after `vim.timeout`."""
        deadline, pause = monotonic() + self._timeout, FIRST_PAUSE
        while True:
            yield
            left = deadline - monotonic()
            if left <= 0:
                detail = f"not finished after {self._timeout:g} s; raise vim.timeout to wait longer"
                raise VimError(self.site, call, detail, "timeout")
            sleep(min(pause, left))
            pause = min(pause * 1.3, MAX_PAUSE)

    def _seconds(self, key: str, default: float) -> float:
        value = self._settings.get(key, default)
        if type(value) not in (int, float) or not 0 < value < 1e9:
            cause = f"vim.{key} must be a number of seconds, not {value!r}"
            raise InputError(f"site '{self.site}': {cause}")
        return float(value)
