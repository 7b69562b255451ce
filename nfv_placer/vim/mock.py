"""A mock VIM. It keeps its state in SQLite, enforces capacity, and can inject failures."""

import json
import sqlite3
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

from nfv_placer.fragments.carried import EVERYTHING
from nfv_placer.fragments.fragment import ServerSpec
from nfv_placer.fragments.names import file_names
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.resources import Resources, within
from nfv_placer.vim.client import require_known
from nfv_placer.vim.driver import Cause, Driver, Order, Resource, VimError

_TABLES = """
CREATE TABLE IF NOT EXISTS resources (
    id INTEGER PRIMARY KEY AUTOINCREMENT, label TEXT, spec TEXT, kind TEXT, name TEXT, member TEXT,
    host TEXT, fault TEXT, cpu REAL, memory_mib REAL, storage_mib REAL, UNIQUE (label, spec));
CREATE TABLE IF NOT EXISTS named_amounts (server INTEGER, resource TEXT, amount REAL);
CREATE TABLE IF NOT EXISTS volumes (server INTEGER, mib REAL);
CREATE TABLE IF NOT EXISTS failures (call TEXT);
"""
_LISTED = "SELECT kind, name, CAST(id AS TEXT), member, host, fault FROM resources WHERE label = ?"
_INSERT = "INSERT INTO resources VALUES (NULL, ?, ?, ?, ?, NULL, NULL, NULL, 0, 0, 0)"
_START_SERVER = """UPDATE resources SET member = ?, host = ?, fault = ?,
    cpu = ?, memory_mib = ?, storage_mib = ? WHERE id = ?"""
_FAULTS: dict[Cause, str] = {
    "no_host": "No valid host was found.",
    "quota": "Quota exceeded for cores.",
    "timeout": "no answer in time",
    "misplaced": "a server is not on its planned host",
    "unreachable": "connection refused",
    "denied": "not authorised",
    "other": "internal error",
}
_CALLS = ("create", "delete", "inspect")
_NUMBERS = ("delay", "quota_cpu", "fail_times")


class MockDriver(Driver):
    """Creates and deletes each resource in a transaction of its own, like a real VIM.

    A site that describes no hosts, racks or zones is taken to have as many as its rules need, so
    every rule that is left to the VIM is accepted.
    """

    enforces = (
        *("resources", "affinity.host", "affinity.rack", "affinity.zone"),
        *("anti_affinity.host", "anti_affinity.rack", "anti_affinity.zone"),
    )
    carries = EVERYTHING

    def __init__(self, site: str, settings: Mapping[str, Any], workspace: Path) -> None:
        super().__init__(site, settings, workspace)
        require_known(site, settings, "mock")
        self.file = workspace / "mock" / f"{file_names([site])[site]}.db"
        if fault := next(_setting_errors(settings), None):
            raise InputError(f"site '{site}': the mock VIM {fault}")

    def create(self, order: Order) -> Sequence[Resource]:
        fragment, label = order.fragment, order.label
        with self._call("create") as state:
            made = [self._ensure(state, label, "network", name, name) for name in fragment.networks]
            # After the networks, so that a failure leaves something to roll back.
            self._inject_failure(state, "create")
            for member, server in fragment.servers:
                made.append(self._create_server(state, order, member.name, server))
            made += [self._ensure(state, label, *each) for each in _ports_and_gateways(order)]
        return made

    def delete(self, label: str, keep: Collection[Resource] = ()) -> None:
        kept = {resource.id for resource in keep}
        with self._call("delete") as state:
            self._inject_failure(state, "delete")
            for resource in reversed(_resources_of(state, label)):
                if resource.id not in kept:
                    with self._step(state):
                        state.execute("DELETE FROM resources WHERE id = ?", (resource.id,))
                        for table in ("named_amounts", "volumes"):
                            state.execute(f"DELETE FROM {table} WHERE server = ?", (resource.id,))

    def inspect(self, label: str) -> Sequence[Resource]:
        with self._call("inspect") as state:
            self._inject_failure(state, "inspect")
            return _resources_of(state, label)

    def _create_server(
        self, state: sqlite3.Connection, order: Order, member: str, server: ServerSpec
    ) -> Resource:
        name, size, host = server.name, server.size, server.host
        named = [(key, float(count)) for key, count in size.named.items()]

        def start(row: int | None) -> None:
            fault = self._admit(state, server, order.fragment.site)
            state.execute(_START_SERVER, (member, host, fault, *size, row))
            state.executemany(f"INSERT INTO named_amounts VALUES ({row}, ?, ?)", named)
            if server.volume_mib:
                state.execute("INSERT INTO volumes VALUES (?, ?)", (row, server.volume_mib))

        spec = [member, name, *map(float, size), host, server.image, *named]
        resource = self._ensure(state, order.label, "server", name, spec, start)
        if resource.fault:
            raise VimError(self.site, f"create server {name}", resource.fault, "no_host", host)
        return resource

    def _ensure(
        self,
        state: sqlite3.Connection,
        label: str,
        kind: str,
        name: str,
        spec: object,
        on_create: Callable[[int | None], None] = lambda row: None,
    ) -> Resource:
        """Find the resource with this specification, or create it in one transaction."""
        key = label, sha256(json.dumps([kind, name, spec]).encode()).hexdigest()
        with self._step(state):
            if not state.execute(f"{_LISTED} AND spec = ?", key).fetchone():
                on_create(state.execute(_INSERT, (*key, kind, name)).lastrowid)
            return Resource(*state.execute(f"{_LISTED} AND spec = ?", key).fetchone())

    def _admit(self, state: sqlite3.Connection, server: ServerSpec, site: Site) -> str | None:
        """Return the new server's fault, if any.

        As in Nova, exceeding the quota refuses the request, while a lack of capacity leaves the
        server in an error state.
        """
        used = _usage(state).plus(server.size)
        if not within(used.cpu, self.settings.get("quota_cpu", used.cpu)):
            raise VimError(self.site, f"create server {server.name}", _FAULTS["quota"], "quota")
        fits = used.without_storage(site.volume_only_mib).fits_in(site.capacity)
        if server.host is not None:
            host = site.datacentre.hosts.get(server.host) if site.datacentre else None
            on_host = _usage(state, server.host).plus(server.local_size)
            fits &= host is not None and on_host.fits_in(host.capacity)
            fits &= server.host not in self.settings.get("broken_hosts", ())
        return None if fits else _FAULTS["no_host"]

    def _inject_failure(self, state: sqlite3.Connection, call: str) -> None:
        cause = self.settings.get("fail")
        if cause is None or call not in self.settings.get("fail_on", ["create"]):
            return
        with self._step(state):
            (failed,) = state.execute("SELECT COUNT(*) FROM failures").fetchone()
            if failed >= self.settings.get("fail_times", failed + 1):
                return
            state.execute("INSERT INTO failures VALUES (?)", (call,))
        raise VimError(self.site, call, f"{_FAULTS[cause]} (injected)", cause)

    @contextmanager
    def _call(self, call: str) -> Iterator[sqlite3.Connection]:
        time.sleep(self.settings.get("delay", 0))
        try:
            self.file.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self.file, timeout=60, isolation_level=None)) as state:
                # The state must survive a killed process. It need not survive a power failure.
                state.executescript(f"PRAGMA synchronous = OFF; {_TABLES}")
                yield state
        except (OSError, sqlite3.Error) as error:
            raise VimError(self.site, call, f"{self.file}: {error}") from error

    @contextmanager
    def _step(self, state: sqlite3.Connection) -> Iterator[None]:
        with state:
            state.execute("BEGIN IMMEDIATE")
            yield


def _resources_of(state: sqlite3.Connection, label: str) -> list[Resource]:
    return [Resource(*row) for row in state.execute(f"{_LISTED} ORDER BY id", (label,))]


def _usage(state: sqlite3.Connection, host: str | None = None) -> Resources:
    """The total size of the running servers at the site, or on one host without their volumes."""
    running = "WHERE fault IS NULL AND (:host IS NULL OR host = :host)"
    standard = f"SELECT TOTAL(cpu), TOTAL(memory_mib), TOTAL(storage_mib) FROM resources {running}"
    named = (
        "SELECT resource, TOTAL(amount) FROM named_amounts JOIN resources ON server = id "
        f"{running} GROUP BY resource"
    )
    volumes = f"SELECT TOTAL(mib) FROM volumes JOIN resources ON server = id {running}"
    total = Resources(
        *state.execute(standard, {"host": host}).fetchone(),
        named=dict(state.execute(named, {"host": host})),
    )
    return (
        total.without_storage(*state.execute(volumes, {"host": host}).fetchone()) if host else total
    )


def _ports_and_gateways(order: Order) -> Iterator[tuple[str, str, object]]:
    """The kind, name and specification of each port and gateway."""
    for member in order.fragment.members.values():
        for server in member.servers:
            for port in server.ports:
                yield "port", f"{member.name}/{server.name}/{port.name}", port.network
        if member.uses:
            for port in member.tenant_ports:
                server_id = order.instances[member.uses.name].id
                yield "port", f"{member.name}/{port.name}", (port.network, server_id)
    for gateway in order.fragment.gateways:
        yield "gateway", gateway.name, gateway


def _setting_errors(settings: Mapping[str, Any]) -> Iterator[str]:
    for key, value in settings.items():
        if key in _NUMBERS and (type(value) not in (int, float) or not 0 <= value < 1e9):
            yield f"needs a number, 0 or more, for '{key}', not {value!r}"
        elif key == "fail" and value not in list(_FAULTS):
            yield f"needs one of {', '.join(_FAULTS)} for 'fail', not {value!r}"
        elif key in ("fail_on", "broken_hosts") and not isinstance(value, list | tuple):
            yield f"needs a list for '{key}', not {value!r}"
        elif key == "fail_on" and not all(call in _CALLS for call in value):
            yield f"needs any of {', '.join(_CALLS)} for 'fail_on', not {value!r}"
