"""Reads the descriptors in a request's body: one file, a multipart form, or a JSON envelope."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from nfv_placer.deployment import DeploymentContext
from nfv_placer.descriptors import parse_service
from nfv_placer.documents import as_bytes, parse_document, plain
from nfv_placer.documents.limits import require_at_most
from nfv_placer.model.errors import InputError, suggest_or_list
from nfv_placer.model.ignored import refuse_ignored
from nfv_placer.model.service import Service
from nfv_placer.planner.job import Settings
from nfv_placer.server.granting import packages

MAX_PARTS = 2_000
# Each form field, and the equivalent key in a JSON envelope.
_FIELDS = {"descriptor": "descriptors", "with": "overlays", "vnfd": "vnfds", "inputs": "inputs"}


class _UploadedFile(NamedTuple):
    role: str
    name: str
    data: bytes


@dataclass(frozen=True)
class PlanningRequest:
    """A request that may carry descriptors.

    Attributes:
        options: Its validated query parameters.
        key: Its idempotency key.
    """

    body: bytes = b""
    media_type: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    key: str | None = None

    @property
    def planning(self) -> dict[str, Any]:
        """The options that are arguments of `place`."""
        return self.select(*Settings.__annotations__)

    def select(self, *names: str) -> dict[str, Any]:
        """Those of the named options that the client set."""
        return {name: self.options[name] for name in names if name in self.options}

    def services(self, context: DeploymentContext) -> list[Service]:
        """Parse the descriptors. No local file is read: VNFDs are in the request, or onboarded."""
        by_role: dict[str, list[_UploadedFile]] = {role: [] for role in _FIELDS}
        for file in self._files():
            by_role[file.role].append(file)
        if not by_role["descriptor"]:
            raise InputError("the request holds no descriptor")
        inputs: dict[str, Any] = {}
        for file in by_role["inputs"]:
            inputs |= plain(parse_document(file.data, file.name).table())
        vnfds = {file.name: file.data for file in by_role["vnfd"]}
        if len(vnfds) < len(by_role["vnfd"]):
            raise InputError("two of the VNFDs have the same file name")
        services = [
            parse_service(
                file.data,
                name=file.name,
                overlays=[each.data for each in by_role["with"]],
                attachments=vnfds | packages.referenced_by(context, file.data),
                inputs=inputs,
                **self.select("flavour", "level"),
            )
            for file in by_role["descriptor"]
        ]
        if self.options.get("fail_on_ignored"):
            refuse_ignored(services)
        if "name" not in self.options:
            return services
        if len(services) > 1:
            raise InputError("a name can be given to one service, not to a batch")
        return [replace(services[0], name=self.options["name"])]

    def _files(self) -> Iterator[_UploadedFile]:
        if not self.body:
            return
        if self.media_type.lower().startswith("multipart/form-data"):
            yield from _form_files(self.body, self.media_type)
        elif b'"descriptors"' in self.body and (envelope := _parse_envelope(self.body)):
            yield from _envelope_files(envelope)
        else:
            name = "package" if self.body.startswith((b"PK", b"\x1f\x8b")) else "descriptor.yaml"
            yield _UploadedFile("descriptor", name, self.body)


def inline_file(content: object, name: str) -> bytes:
    """The bytes of a file that JSON holds as text or as parsed content."""
    if isinstance(content, str):
        return content.encode(errors="backslashreplace")
    if not isinstance(content, Mapping):
        raise InputError(f"{name} must be a file's text, or a mapping")
    return as_bytes(content, name)


def _parse_envelope(body: bytes) -> dict[str, Any] | None:
    try:
        if not isinstance(content := json.loads(body), dict) or "descriptors" not in content:
            return None
    except (ValueError, RecursionError):
        return None
    # Parse it again with the reader that enforces size limits and rejects duplicate keys.
    return dict(plain(parse_document(body, "request").table()))


def _envelope_files(envelope: Mapping[str, Any]) -> Iterator[_UploadedFile]:
    roles = {key: role for role, key in _FIELDS.items()}
    for key, value in envelope.items():
        if key not in roles:
            raise InputError(f"the request has no key '{key}'{suggest_or_list(key, roles)}")
        entries = value if isinstance(value, list) else [value]
        require_at_most(len(entries), MAX_PARTS, key, None)
        for number, entry in enumerate(entries, 1):
            name = f"{roles[key]}-{number}.yaml"
            yield _UploadedFile(roles[key], name, inline_file(entry, name))


def _form_files(body: bytes, media_type: str) -> Iterator[_UploadedFile]:
    for number, (headers, data) in enumerate(_split_form(body, media_type), 1):
        lines = (line.partition(":") for line in headers.decode("latin-1").split("\n"))
        by_name = {name.lower(): value for name, _, value in lines}
        _, parameters = parse_options_header(by_name.get("content-disposition", "").strip())
        role = parameters.get(b"name", b"").decode(errors="replace")
        if role not in _FIELDS:
            raise InputError(f"the form has no field '{role}'{suggest_or_list(role, _FIELDS)}")
        name = parameters.get(b"filename", b"").decode(errors="replace")
        yield _UploadedFile(role, name or f"{role}-{number}.yaml", bytes(data))


def _split_form(body: bytes, media_type: str) -> list[tuple[bytearray, bytearray]]:
    """Each part's headers and data. The library's own form reader would write to disk."""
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
        raise InputError("the form is incomplete")
    return parts
