"""What the built-in drivers have in common: settings, digests, timeouts and polling."""

import json
from collections.abc import Iterator, Mapping
from hashlib import sha256
from time import monotonic, sleep
from typing import Any

from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Vim
from nfv_placer.model.vim_settings import unknown_settings
from nfv_placer.vim.driver import VimError

# The HTTP statuses after which the same request may well succeed.
TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)
# Seconds between two polls.
FIRST_PAUSE, MAX_PAUSE = 0.5, 3.0


def digest(*content: object) -> str:
    """A short digest of JSON values. It is stored at VIMs, so it must never change."""
    return sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def require_known(site: str, settings: Mapping[str, Any], driver: str) -> None:
    """Refuse a setting that neither a built-in driver nor the writers read."""
    for _, sentence in unknown_settings(Vim(driver, settings)):
        raise InputError(f"site '{site}': {sentence}")


class VimClient:
    """The base of a connection to a VIM's API."""

    def __init__(self, site: str, settings: Mapping[str, Any]) -> None:
        self.site, self._settings = site, settings
        self._timeout = self._seconds("timeout", 600)
        self._request_timeout = self._seconds("request_timeout", 60)

    def polls(self, call: str) -> Iterator[None]:
        """Like `attempts`, but raise VimError when the time is up."""
        yield from self.attempts()
        detail = f"not finished after {self._timeout:g} s; raise vim.timeout to wait longer"
        raise VimError(self.site, call, detail, "timeout")

    def attempts(self) -> Iterator[None]:
        """Yield once per attempt, with exponential backoff, until `vim.timeout` has passed."""
        deadline, pause = monotonic() + self._timeout, FIRST_PAUSE
        while True:
            yield
            left = deadline - monotonic()
            if left <= 0:
                return
            sleep(min(pause, left))
            pause = min(pause * 1.3, MAX_PAUSE)

    def _seconds(self, key: str, default: float) -> float:
        value = self._settings.get(key, default)
        if type(value) not in (int, float) or not 0 < value < 1e9:
            cause = f"vim.{key} must be a number of seconds, not {value!r}"
            raise InputError(f"site '{self.site}': {cause}")
        return float(value)
