"""Validation by tosca-parser, which Tacker onboards with.

The parser fetches URLs, keeps types from one parse to the next and unpacks archives without
bound. So it runs in a process of its own, on copies that import only each other.
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from nfv_placer.descriptors.strict.copies import Copies
from nfv_placer.descriptors.strict.findings import Finding, error_of
from nfv_placer.descriptors.tosca import Library, Template, is_tosca
from nfv_placer.model.errors import InputError

TIME_LIMIT_SECONDS = 60

_CHILD = Path(__file__).with_name("child.py")


def validate(library: Library, dialect: str) -> list[str]:
    """Raise InputError for what tosca-parser refuses. Returns warnings of what it cannot check."""
    entry = library.package.entry
    if dialect == "openbaton-tosca" or not is_tosca(entry.document.table()):
        return [f"{entry.origin}: --strict checks nothing here: tosca-parser cannot read {dialect}"]
    tops = list(dict.fromkeys([library.template(entry), *library.used]))
    checked = set()
    for top in tops:
        if top.file not in checked:
            _validate(top, Copies(library, top.file))
            checked.update(top.imports)
    return []


def _validate(top: Template, copies: Copies) -> None:
    declared = top.topology.table("inputs")
    inputs = {name: value for name, value in top.inputs.items() if name in declared}
    request = json.dumps({"files": copies.by_name, "inputs": inputs}, default=str)
    with TemporaryDirectory(prefix="nfv-place-") as folder:
        try:
            child = subprocess.run(
                [sys.executable, "-P", str(_CHILD)],
                input=request.encode(),
                capture_output=True,
                cwd=folder,
                timeout=TIME_LIMIT_SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            cause = f"tosca-parser did not finish within the limit of {TIME_LIMIT_SECONDS} seconds"
            raise InputError(cause, top.origin) from None
    if child.returncode:
        last_line = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"tosca-parser could not be run: {last_line}", top.origin)
    if findings := [Finding(*each) for each in json.loads(child.stdout)]:
        raise error_of(findings, copies.files)
