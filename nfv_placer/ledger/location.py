"""Finds a ledger from a path, a URL or the environment."""

import os
import re
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

from nfv_placer.model.errors import InputError

STATE_VARIABLE = "NFV_PLACE_STATE"

_URL = re.compile(r"([a-z][a-z0-9]+)(?:\+\w+)?://(.*)", re.DOTALL | re.IGNORECASE)


@dataclass(frozen=True)
class LedgerLocation:
    """An SQLite `file` or a PostgreSQL `url`. Its `str` and `repr` never show a password."""

    file: Path | None = None
    url: str = field(default="", repr=False)

    def __str__(self) -> str:
        if self.file is not None:
            return str(self.file)
        address = self.url.partition("://")[2].rpartition("@")[2].partition("?")[0]
        # What follows an @ in the query is part of a password, not an address.
        query_has_at = "@" in self.url.partition("?")[2]
        return "postgresql://..." if query_has_at else f"postgresql://{address}"

    @property
    def is_absent(self) -> bool:
        """Whether it is an SQLite file that does not exist yet."""
        return self.file is not None and not os.path.lexists(self.file)

    @property
    def workspace(self) -> Path:
        """The local folder for this ledger's lock files and mock VIM state."""
        if self.file is not None:
            # Every path to one file must lead to the same locks.
            return Path(f"{os.path.realpath(self.file)}.d")
        return _home() / sha256(str(self).encode()).hexdigest()[:16]


def locate(state: str | os.PathLike[str] | None = None) -> LedgerLocation:
    """The ledger at a path or URL.

    Args:
        state: A path, `sqlite:///PATH` or `postgresql://...`. The default is `$NFV_PLACE_STATE`,
            or else a file in the user's state folder.

    Raises:
        InputError: It is none of those, or the path is not that of a file.
    """
    if state is None:
        state = os.environ.get(STATE_VARIABLE) or _home() / "ledger.db"
    text = os.fspath(state)
    if url := _URL.fullmatch(text):
        scheme, rest = url[1].lower(), url[2]
        if scheme in ("postgresql", "postgres"):
            return LedgerLocation(url=f"postgresql+psycopg://{rest}")
        if scheme != "sqlite" or not rest.startswith("/"):
            raise InputError(
                f"a ledger is a path, sqlite:///PATH or postgresql://..., not {scheme}://..."
            )
        text = rest[1:]
    if text in ("", ":memory:") or "\0" in text:
        raise InputError(f"a ledger needs the path of a file, not {text!r}")
    file = Path(os.path.expanduser(text)).absolute()  # noqa: PTH111 (Path raises on ~unknown)
    if os.path.exists(file) and not file.is_file():  # noqa: PTH110 (Path raises when denied)
        raise InputError(f"{text} is not a file; name one, such as {file / 'ledger.db'}")
    return LedgerLocation(file)


def _home() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "nfv-place"
