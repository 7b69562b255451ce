"""Serialises a `Service` as JSON, so that it can be planned again without its files.

A value that JSON cannot hold becomes an object whose `$` key names its kind. Only the classes in
`STORED_CLASSES` are ever built. Ledgers keep these bytes, and simulation checkpoints hash them.
"""

import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from math import isfinite
from typing import Any

from nfv_placer.descriptors.packages.files import LazyFiles
from nfv_placer.documents.limits import MIB
from nfv_placer.model import policies, service
from nfv_placer.model.errors import Ignored, InputError, Origin
from nfv_placer.model.geography import Coordinates
from nfv_placer.model.service import Service

FORMAT = "nfv-place/service/1"
# A larger file in a package is a disk image, which belongs in the VIM's image store.
MAX_FILE_BYTES = 16 * MIB


# The format: each stored class name, its class, and its stored field names in order. To rename a
# field in the model, write `stored=attribute` here. A `?` marks a field that is left out when it
# is empty, so that earlier releases read what does not use it and reject what does.
STORED_CLASSES: dict[str, tuple[type, str]] = {
    "Service": (
        service.Service,
        "name vnfs endpoints links chains locations affinities networks decompositions subscriber "
        "dialect warnings vendor origin custom_policies? ignored?",
    ),
    "Endpoint": (service.Endpoint, "name location coordinates rate_mbps origin"),
    "Vnf": (
        service.Vnf,
        "name vdus function cpu_per_gbps packets phi phi_range delay_ms runtime shared "
        "vim_drivers vendor origin",
    ),
    "Vdu": (
        service.Vdu,
        "name cpu memory_mib storage_mib count flavour image resources? volume_mib? "
        "other_images? flavour_required? min_memory_mib? min_disk_mib?",
    ),
    "PacketProfile": (service.PacketProfile, "cycles_per_packet packet_bytes clock_ghz"),
    "Link": (
        service.Link,
        "source target phi phi_range bandwidth_mbps max_latency_ms max_jitter_ms name origin",
    ),
    "SharedNetwork": (service.SharedNetwork, "name members"),
    "Option": (service.Option, "name parts links entry exit"),
    "Decomposition": (service.Decomposition, "name target options origin"),
    "Chain": (policies.Chain, "name path max_latency_ms max_jitter_ms share origin"),
    "Location": (
        policies.Location,
        "name targets sites exclude providers tags near within_km zones hosts origin if_known "
        "in_order vdus?",
    ),
    "Target": (policies.Target, "vnf vdu stands_for"),
    "Affinity": (policies.Affinity, "name targets scope apart origin soft?"),
    "Subscriber": (policies.Subscriber, "name tier budget fast_setup prefer ban origin"),
    "CustomPolicy": (policies.CustomPolicy, "name rule targets properties origin"),
    "Ignored": (Ignored, "file line what"),
    "Origin": (Origin, "file line"),
    "Coordinates": (Coordinates, "latitude longitude"),
}
_STORED_NAMES = {kind: name for name, (kind, _) in STORED_CLASSES.items()}
_BUILDERS: dict[str, Any] = {"float": float, "tuple": tuple, "frozenset": frozenset, "dict": dict}


@cache
def stored_fields(name: str) -> dict[str, tuple[str, bool]]:
    """By stored field name: the attribute, and whether it is written when it is empty."""
    words = [(word.rstrip("?").split("="), word) for word in STORED_CLASSES[name][1].split()]
    return {names[0]: (names[-1], not word.endswith("?")) for names, word in words}


def pack_service(service: Service) -> bytes:
    """Serialise a service as deterministic ASCII JSON. Files over `MAX_FILE_BYTES` are left out."""
    packer = _ServicePacker()
    content = packer.pack(service)
    stored = {
        "format": FORMAT,
        "service": content,
        "files": [b64encode(zlib.compress(data)).decode() for data in packer.files],
        "left_out": list(packer.left_out),
    }
    return json.dumps(stored, separators=(",", ":"), allow_nan=False).encode()


def unpack_service(data: bytes | str) -> Service:
    """Restore a service, with a warning for each file that was left out.

    Raises:
        InputError: The data is damaged, or is in a format that this version cannot read.
    """
    try:
        stored = json.loads(data)
        if stored["format"] != FORMAT:
            raise InputError(
                f"the stored service has the format {stored['format']}, and this version of "
                f"nfv-place reads {FORMAT}"
            )
        files = [zlib.decompress(b64decode(text, validate=True)) for text in stored["files"]]
        found = _unpack(stored["service"], files)
        if not isinstance(found, Service):
            raise TypeError("it holds no service")
        notes = [
            f"'{name}' is over {MAX_FILE_BYTES // MIB} MiB, so it is not stored with the service"
            for name in stored["left_out"]
        ]
    except (ValueError, LookupError, TypeError, RecursionError, zlib.error) as error:
        raise InputError(f"the stored service is damaged: {error!r}") from None
    return replace(found, warnings=(*found.warnings, *notes))


class _ServicePacker:
    def __init__(self) -> None:
        # VNFs from one package share files, so each distinct content is stored once.
        self.files: dict[bytes, int] = {}
        self.left_out: dict[str, None] = {}

    def pack(self, value: Any) -> Any:
        if kind := _STORED_NAMES.get(type(value)):
            return {"$": kind} | {
                key: self.pack(entry)
                for key, (attribute, always) in stored_fields(kind).items()
                if (entry := getattr(value, attribute)) or always
            }
        match value:
            case float() if not isfinite(value):
                return {"$": "float", "of": repr(value)}
            case None | str() | int() | float():
                return value
            case bytes():
                return {"$": "file", "of": self.files.setdefault(value, len(self.files))}
            case list():
                return [self.pack(each) for each in value]
            case tuple():
                return {"$": "tuple", "of": [self.pack(each) for each in value]}
            case frozenset():
                return {"$": "frozenset", "of": [self.pack(each) for each in sorted(value)]}
            case LazyFiles():
                return self.pack(self._small_files(value))
            case Mapping() if "$" not in value and all(isinstance(key, str) for key in value):
                return {key: self.pack(each) for key, each in value.items()}
            case Mapping():
                return {"$": "dict", "of": [self.pack(list(pair)) for pair in value.items()]}
        raise TypeError(f"a {type(value).__name__} cannot be stored")

    def _small_files(self, contents: LazyFiles) -> dict[str, bytes]:
        small = {}
        for name in contents:
            if contents.size(name) > MAX_FILE_BYTES:
                self.left_out[name] = None
            else:
                small[name] = contents[name]
        return small


def _unpack(value: Any, files: list[bytes]) -> Any:
    if isinstance(value, list):
        return [_unpack(each, files) for each in value]
    if not isinstance(value, dict):
        return value
    entries = {key: _unpack(each, files) for key, each in value.items()}
    if (kind := entries.pop("$", None)) is None:
        return entries
    if kind in STORED_CLASSES:
        fields = stored_fields(kind)
        return STORED_CLASSES[kind][0](**{fields[key][0]: each for key, each in entries.items()})
    return files[entries["of"]] if kind == "file" else _BUILDERS[kind](entries["of"])
