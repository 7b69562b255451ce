"""The descriptors in a request's body: one, a form of several, or a JSON envelope."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from nfv_placer.deployment import Context
from nfv_placer.descriptors import parse_service
from nfv_placer.documents import as_bytes, parse_document, plain
from nfv_placer.documents.limits import require_at_most
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.service import Service
from nfv_placer.planner.job import Settings
from nfv_placer.server.granting import packages

MAX_PARTS = 2_000
# A form's fields, each with the key of its list in an envelope.
_FIELDS = {"descriptor": "descriptors", "with": "overlays", "vnfd": "vnfds", "inputs": "inputs"}


class _Part(NamedTuple):
    role: str
    name: str
    data: bytes


@dataclass(frozen=True)
class Order:
    """A request that may bring descriptors. `options` are its checked query parameters."""

    body: bytes = b""
    media_type: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    key: str | None = None

    @property
    def planning(self) -> dict[str, Any]:
        return self.given(*Settings.__annotations__)

    def given(self, *names: str) -> dict[str, Any]:
        return {name: self.options[name] for name in names if name in self.options}

    def services(self, context: Context) -> list[Service]:
        """Reading them opens no local file: a VNFD is in the request, or onboarded."""
        by_role: dict[str, list[_Part]] = {role: [] for role in _FIELDS}
        for part in self._parts():
            by_role[part.role].append(part)
        if not by_role["descriptor"]:
            raise InputError("the request holds no descriptor")
        inputs: dict[str, Any] = {}
        for part in by_role["inputs"]:
            inputs |= plain(parse_document(part.data, part.name).table())
        vnfds = {part.name: part.data for part in by_role["vnfd"]}
        if len(vnfds) < len(by_role["vnfd"]):
            raise InputError("two of the VNFDs have the same file name")
        services = [
            parse_service(
                part.data,
                name=part.name,
                overlays=[each.data for each in by_role["with"]],
                attachments=vnfds | packages.named_in(context, part.data),
                inputs=inputs,
                **self.given("flavour", "level"),
            )
            for part in by_role["descriptor"]
        ]
        if "name" not in self.options:
            return services
        if len(services) > 1:
            raise InputError("a name can be given to one service, not to a batch")
        return [replace(services[0], name=self.options["name"])]

    def _parts(self) -> list[_Part]:
        if not self.body:
            return []
        kind = self.media_type.lower()
        if kind.startswith("multipart/form-data"):
            return list(_form(self.body, self.media_type))
        if b'"descriptors"' in self.body and (envelope := _envelope(self.body)):
            return list(_enclosed(envelope))
        is_archive = self.body.startswith((b"PK", b"\x1f\x8b"))
        return [_Part("descriptor", "package" if is_archive else "descriptor.yaml", self.body)]


def file_of(content: object, name: str) -> bytes:
    """A file that is given inside JSON, as its text or as what it parses to."""
    if isinstance(content, str):
        return content.encode(errors="backslashreplace")
    if not isinstance(content, Mapping):
        raise InputError(f"{name} must be a file's text, or a mapping")
    return as_bytes(content, name)


def _envelope(body: bytes) -> dict[str, Any] | None:
    try:
        if not isinstance(content := json.loads(body), dict) or "descriptors" not in content:
            return None
    except (ValueError, RecursionError):
        return None
    # Only this reader holds the limits, and notices a key that is given twice.
    return dict(plain(parse_document(body, "request").table()))


def _enclosed(envelope: Mapping[str, Any]) -> Iterator[_Part]:
    roles = {key: role for role, key in _FIELDS.items()}
    for key, value in envelope.items():
        if key not in roles:
            raise InputError(f"the request has no key '{key}'{_hint(key, roles)}")
        entries = value if isinstance(value, list) else [value]
        require_at_most(len(entries), MAX_PARTS, key, None)
        for number, entry in enumerate(entries, 1):
            name = f"{roles[key]}-{number}.yaml"
            yield _Part(roles[key], name, file_of(entry, name))


def _form(body: bytes, media_type: str) -> Iterator[_Part]:
    for number, (headers, data) in enumerate(_split(body, media_type), 1):
        lines = (line.partition(":") for line in headers.decode("latin-1").split("\n"))
        by_name = {name.lower(): value for name, _, value in lines}
        _, stated = parse_options_header(by_name.get("content-disposition", "").strip())
        role = stated.get(b"name", b"").decode(errors="replace")
        if role not in _FIELDS:
            raise InputError(f"the form has no field '{role}'{_hint(role, _FIELDS)}")
        name = stated.get(b"filename", b"").decode(errors="replace")
        yield _Part(role, name or f"{role}-{number}.yaml", bytes(data))


def _split(body: bytes, media_type: str) -> list[tuple[bytearray, bytearray]]:
    """Each part's headers and data. The library's own form reader would spill to the disk."""
    parts: list[tuple[bytearray, bytearray]] = []
    ended: list[bool] = []

    def begin() -> None:
        require_at_most(len(parts) + 1, MAX_PARTS, "parts in the form", None)
        parts.append((bytearray(), bytearray()))

    callbacks: Any = {
        "on_part_begin": begin,
        "on_header_field": lambda data, start, end: parts[-1][0].extend(data[start:end] + b":"),
        "on_header_value": lambda data, start, end: parts[-1][0].extend(data[start:end] + b"\n"),
        "on_part_data": lambda data, start, end: parts[-1][1].extend(data[start:end]),
        "on_end": lambda: ended.append(True),
    }
    boundary = parse_options_header(media_type)[1].get(b"boundary", b"")
    try:
        MultipartParser(boundary, callbacks).write(body)
    except FormParserError as error:
        raise InputError(f"the form cannot be read: {error}") from None
    if not ended:
        raise InputError("the form is cut short")
    return parts


def _hint(name: str, known: Mapping[str, str]) -> str:
    return did_you_mean(name, known) or f"; there are {', '.join(known)}"
