"""Loads the files that a scenario names. Each is read once, however many cases use it."""

from collections.abc import Callable, Hashable
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

from nfv_placer.documents import Items, Table, limits, plain, read_document
from nfv_placer.inventory import DEMO, load_infrastructure
from nfv_placer.model.errors import InputError
from nfv_placer.model.infrastructure import Infrastructure
from nfv_placer.model.service import Service
from nfv_placer.simulation.generators.networks import from_topohub, topology_only
from nfv_placer.simulation.scenarios.settings import read_range
from nfv_placer.simulation.templates import RequestTemplate
from nfv_placer.simulation.trace import TraceWorkload, read_trace

Content = TypeVar("Content")
ANYWHERE = "anywhere"


class ScenarioFiles:
    """A cache of a scenario's input files.

    Attributes:
        warnings: From the readers of the files.
        digests: A hash of each file that was requested since the caller last cleared this list.
    """

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.digests: list[str] = []
        self._read: dict[Hashable, tuple[Any, str]] = {}

    def _cached(
        self, key: Hashable, read: Callable[[], Content], fingerprint: Callable[[Content], bytes]
    ) -> Content:
        if key not in self._read:
            found = read()
            self._read[key] = found, sha256(fingerprint(found)).hexdigest()
        content: Content = self._read[key][0]
        self.digests.append(self._read[key][1])
        return content

    def infrastructure(self, settings: Table) -> Infrastructure:
        """The named file, else infrastructure.yaml beside the scenario, else the demo."""
        if settings.get("infrastructure") is not None:
            path = _path(settings, "infrastructure")
        elif not (path := Path(settings.origin.file).with_name("infrastructure.yaml")).exists():
            path = DEMO

        def read() -> Infrastructure:
            if path is DEMO:
                self.warnings.append("using the demo infrastructure; pass --infra for your own")
            infrastructure = load_infrastructure(path)
            self.warnings += infrastructure.warnings
            return infrastructure

        return self._cached(("infrastructure", path), read, lambda _: path.read_bytes())

    def topology(self, settings: Table) -> Infrastructure:
        """The nodes and link latencies of the `topology`, from a file or from TopoHub."""
        from nfv_placer.inventory.importers import import_infrastructure

        name, path = settings.text("topology"), _path(settings, "topology")

        def read() -> Infrastructure:
            try:
                if path.suffix or path.is_file():
                    return topology_only(import_infrastructure([path]))
                return topology_only(from_topohub(name))
            except InputError as error:
                origin = error.origin or settings.origin_of("topology")
                raise InputError(error.cause, origin) from None

        return self._cached(("topology", path), read, lambda n: repr((n.nodes, n.links)).encode())

    def trace(self, settings: Table) -> TraceWorkload:
        """The workload in the `trace` file."""
        path = _path(settings, "trace")

        def read() -> TraceWorkload:
            document = read_document(path, limits.INFRASTRUCTURE)
            self.warnings += document.warnings
            return read_trace(document.table())

        return self._cached(("trace", path), read, TraceWorkload.fingerprint)

    def templates(self, settings: Table) -> tuple[RequestTemplate, ...]:
        """A template for each entry of `services`."""
        entries = settings.sequence("services")
        templates = tuple(self._template(entries, index) for index in range(len(entries)))
        if templates and not any(template.share for template in templates):
            raise settings.error("services", "every share is 0")
        return templates

    def _template(self, entries: Items, index: int) -> RequestTemplate:
        if not isinstance(entry := entries[index], Table):
            entry = Table({"descriptor": entry}, entries.origin_of(index))
        service, located, endpoints = self._service(entry), entry.table("endpoints"), {}
        for name in located:
            located.require_known(name, name, service.endpoints, f"endpoint of {service.name}")
            if not (places := located.names(name)):
                raise located.error(name, f"needs some places, or '{ANYWHERE}'")
            endpoints[name] = () if places == (ANYWHERE,) else places
        traffic = read_range(entry, "traffic", float) if "traffic" in entry else (1.0, 1.0)
        return RequestTemplate(service, entry.ratio("share", 1.0), traffic, endpoints)

    def _service(self, entry: Table) -> Service:
        from nfv_placer.descriptors import load_service
        from nfv_placer.descriptors.serialization import pack_service

        path, inputs = _path(entry, "descriptor"), plain(entry.table("inputs"))
        overlays, catalog = (
            tuple(_path(entry.sequence(key), n) for n in range(len(entry.sequence(key))))
            for key in ("with", "catalog")
        )

        def read() -> Service:
            service = load_service(path, overlays=overlays, catalog=catalog, inputs=inputs)
            self.warnings += [
                f"{service.name}: {each}" for each in (*service.warnings, *service.ignored)
            ]
            return service

        return self._cached((path, overlays, catalog, repr(inputs)), read, pack_service)


def _path(entries: Table | Items, key: Any) -> Path:
    """A path, relative to the file that names it, or to the working directory for an option."""
    return Path(entries.origin_of(key).file).parent / Path(entries.text(key)).expanduser()
