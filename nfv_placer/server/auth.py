"""Authentication by bearer tokens and OAuth2. Stateless, so servers with equal secrets agree."""

import hmac
import os
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from ipaddress import ip_address
from typing import NamedTuple

from nfv_placer.documents import Table, read_document
from nfv_placer.model.errors import InputError, Origin

# The command line's tenant. It also sees other tenants' bookings.
OPERATOR = ""
TOKEN_SECONDS = 3600
# Tacker v1 renews a token only after it has expired, and servers' clocks differ.
_LEEWAY_SECONDS = 120
_SECRET = re.compile(r"[!-~]+")


class OAuthClient(NamedTuple):
    """An OAuth2 client, which exchanges its secret for short-lived tokens."""

    secret: str
    tenant: str


@dataclass(frozen=True, repr=False)
class AccessControl:
    """The credentials that a server accepts.

    Attributes:
        tokens: Tenants by the digest of a token, so that look-up time reveals nothing.
        clients: OAuth2 clients by id.
    """

    tokens: Mapping[bytes, str] = field(default_factory=dict)
    clients: Mapping[str, OAuthClient] = field(default_factory=dict)

    @property
    def is_open(self) -> bool:
        """Whether there are no credentials, so that every caller is the operator."""
        return not (self.tokens or self.clients)

    def tenant_of(self, token: str) -> str | None:
        """The tenant that a token belongs to, or None if it is invalid."""
        if self.is_open:
            return OPERATOR
        if (tenant := self.tokens.get(_digest(token))) is not None:
            return tenant
        if found := re.fullmatch(r"([0-9a-f]+)\.([0-9]{1,12})\.[0-9a-f]+", token):
            name = next((each for each in self.clients if each.encode().hex() == found[1]), None)
            expiry = int(found[2])
            is_current = time.time() < expiry
            if is_current and name and hmac.compare_digest(token, self._signed(name, expiry)):
                return self.clients[name].tenant
        return None

    def issue(self, name: str, secret: str) -> str | None:
        """A signed token for a client, or None if the secret is wrong."""
        if self.is_open:
            return "open"
        client = self.clients.get(name)
        if client is None or not hmac.compare_digest(_digest(secret), _digest(client.secret)):
            return None
        return self._signed(name, int(time.time()) + TOKEN_SECONDS + _LEEWAY_SECONDS)

    def _signed(self, name: str, expiry: int) -> str:
        claim = f"{name.encode().hex()}.{expiry}"
        signature = hmac.digest(self.clients[name].secret.encode(), claim.encode(), "sha256")
        return f"{claim}.{signature.hex()}"


def is_loopback(host: str) -> bool:
    """Whether a host name or address is this machine's loopback."""
    try:
        return host.lower() == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def read_access(path: str | None, environment: Mapping[str, str] = os.environ) -> AccessControl:
    """Read the operator's credentials from the environment, and the tenants' from a file."""
    tokens: dict[bytes, str] = {}
    clients: dict[str, OAuthClient] = {}
    if token := environment.get("NFV_PLACE_TOKEN"):
        tokens[_digest(_secret(token.strip(), Origin("$NFV_PLACE_TOKEN")))] = OPERATOR
    if secret := environment.get("NFV_PLACE_CLIENT_SECRET"):
        name = environment.get("NFV_PLACE_CLIENT_ID") or "tacker"
        origin = Origin("$NFV_PLACE_CLIENT_SECRET")
        clients[name] = OAuthClient(_secret(secret.strip(), origin), OPERATOR)
    if path is not None:
        document = read_document(path)
        # Guessing the wrong encoding would change a tenant's name.
        if any("not UTF-8" in warning for warning in document.warnings):
            raise InputError("save this file as UTF-8", Origin(path))
        _add_tenants(document.content, Origin(path), tokens, clients)
    return AccessControl(tokens, clients)


def _add_tenants(
    root: object, file: Origin, tokens: dict[bytes, str], clients: dict[str, OAuthClient]
) -> None:
    """No message quotes the file, since a secret may be in the wrong place."""
    if not (isinstance(root, Table) and list(root) == ["tenants"] and root["tenants"]):
        raise InputError(
            "the file must hold `tenants`, and nothing else", _stray(root, "tenants") or file
        )
    tenants = _section(root, "tenants")
    for tenant in tenants:
        origin = tenants.origin_of(tenant)
        entry = _section(tenants, tenant)
        if not tenant or "/" in tenant:
            raise InputError("a tenant's name must not be empty or contain a /", origin)
        if entry.keys() - {"tokens", "clients"} or not any(entry.values()):
            cause = "a tenant has `tokens`, `clients` or both, and nothing else"
            raise InputError(cause, _stray(entry, "tokens", "clients") or origin)
        listed = entry.sequence("tokens")
        for number, token in enumerate(listed):
            digest = _digest(_secret(token, listed.origin_of(number)))
            if tokens.setdefault(digest, tenant) != tenant:
                raise InputError("another tenant has the same token", listed.origin_of(number))
        named = _section(entry, "clients")
        for name, secret in named.items():
            if name in clients or not name or ":" in name:
                cause = "a client's id must be unique, with no colon"
                raise InputError(cause, named.origin_of(name))
            clients[name] = OAuthClient(_secret(secret, named.origin_of(name)), tenant)


def _stray(table: object, *known: str) -> Origin | None:
    """Where the first other key is."""
    if not isinstance(table, Table):
        return None
    return next((table.origin_of(key) for key in table if key not in known), None)


def _section(table: Table, key: str) -> Table:
    if not isinstance(table.get(key), Table | None):
        raise InputError("a mapping is expected here", table.origin_of(key))
    return table.table(key)


def _secret(value: object, origin: Origin) -> str:
    if not isinstance(value, str) or not _SECRET.fullmatch(value):
        cause = "a token or secret is ASCII text with no spaces; quote one that looks like a number"
        raise InputError(cause, origin)
    return value


def _digest(secret: str) -> bytes:
    return sha256(secret.encode(errors="replace")).digest()
