"""The files that tosca-parser is given, with every import resolved beforehand."""

import posixpath
import re
from typing import Any

from nfv_placer.descriptors.native.layers import definitions
from nfv_placer.descriptors.native.statements import custom_type
from nfv_placer.descriptors.packages import File, is_standard_types
from nfv_placer.descriptors.tosca.library import (
    OUR_TYPES,
    TACKER_TYPES,
    Import,
    Library,
    imports_of,
)
from nfv_placer.documents.limits import require_at_most
from nfv_placer.documents.schema import SCHEMAS
from nfv_placer.model.errors import InputError

MAX_IMPORT_DEPTH = 100

_TACKER_TYPE = re.compile(r"tosca\.nodes\.nfv\.\w+\.Tacker|tosca\.policies\.tacker\.")
_TACKER_FILES = " and ".join(TACKER_TYPES)


class Copies:
    """Each file's text and imports, under a name of our choosing. The top file is the first."""

    def __init__(self, library: Library, top: File) -> None:
        self._library = library
        self._package = library.package
        self._names: dict[File, str] = {}
        self.by_name: dict[str, dict[str, Any]] = {}
        self._copy(top, ())

    @property
    def files(self) -> list[File]:
        return list(self._names)

    def _copy(self, file: File, importers: tuple[File, ...]) -> str:
        if file in self._names:
            return self._names[file]
        require_at_most(len(importers), MAX_IMPORT_DEPTH, "levels of imports", file.origin)
        name = self._names[file] = f"file_{len(self._names)}.yaml"
        imports: list[Any] = []
        self.by_name[name] = {"text": file.text, "imports": imports, "skip": self._custom(file)}
        if "nfv_placer.nodes." in file.text or "nfv_placer.policies." in file.text:
            self.by_name[OUR_TYPES] = {
                "text": (SCHEMAS / OUR_TYPES).read_text("utf-8"),
                "imports": [],
            }
            imports.append(OUR_TYPES)
        if _TACKER_TYPE.search(file.text):
            imports += [self._tacker_types(file, each) for each in TACKER_TYPES]
        for each in imports_of(file.document.table()):
            if posixpath.basename(each.reference) in (OUR_TYPES, *TACKER_TYPES):
                continue
            if (found := self._resolve(file, each)) not in (*importers, file):
                copy = self._copy(found, (*importers, file))
                prefixed = {copy: {"file": copy, "namespace_prefix": each.prefix}}
                imports.append(prefixed if each.prefix else copy)
        return name

    def _custom(self, file: File) -> list[str]:
        """The file's custom policies. Their rules have no TOSCA type, and validate them."""
        if not file.document.table().table("topology_template").get("policies"):
            return []
        template = self._library.template(file)
        return [
            name
            for name, policy in definitions(template, "policies")
            if custom_type(template.types[policy.text("type", "")].lineage)
        ]

    def _resolve(self, importer: File, wanted: Import) -> File:
        if found := self._package.resolve(importer, wanted.reference, wanted.origin):
            return found
        # The rest of a URL may hold a password.
        name = posixpath.basename(wanted.reference.partition("?")[0]).rpartition("@")[2]
        what = "ETSI's type file" if is_standard_types(name) else "the import"
        cause = (
            f"--strict needs {what} {name}, which is not in the package and is never fetched; "
            "pass a folder that holds it with --catalog"
        )
        raise InputError(cause, wanted.origin)

    def _tacker_types(self, importer: File, name: str) -> str:
        """Tacker adds these to every template. They repeat keys, so we do not parse them."""
        found = self._package.named(name, importer)
        if found is None:
            cause = f"--strict needs Tacker's {_TACKER_FILES}; pass their folder with --catalog"
            raise InputError(cause, importer.origin)
        self.by_name[name] = {"text": found.text, "imports": []}
        return name
