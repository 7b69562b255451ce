"""Finds the top descriptor of a folder or an archive."""

import posixpath
from collections.abc import Mapping

from nfv_placer.descriptors.packages.files import (
    DESCRIPTOR_SUFFIXES,
    META,
    File,
    Tree,
    is_standard_types,
)
from nfv_placer.model.errors import InputError, Origin

_TOPOLOGY = ("topology_template", "topologyTemplate")
_SIGNS_OF_A_SERVICE = (
    "nfv_placer.nodes.",
    "openbaton.type.VNF",
    "tosca.nodes.nfv.NS",
    "tosca.nodes.nfv.NsVirtualLink",
    "tosca.nodes.nfv.FP",
)
_SIGNS_OF_A_VNF = ("tosca.nodes.nfv.Vdu", "tosca.nodes.nfv.VDU")


def declared_entry(tree: Tree, root: str) -> File:
    """The Entry-Definitions of the CSAR whose files start with `root`."""
    meta = tree.file(root + META)
    for number, line in enumerate(meta.text.splitlines(), 1):
        key, _, value = line.partition(":")
        if key.strip().casefold() == "entry-definitions":
            named = value.strip().replace("\\", "/")
            path = posixpath.normpath(root + named)
            if not (path.startswith(root) and tree.holds(path)):
                cause = f"Entry-Definitions names '{named}', which is not in the package"
                raise InputError(cause, Origin(meta.origin.file, number))
            return tree.file(path)
    raise InputError("there is no Entry-Definitions line", meta.origin)


def find_entry(tree: Tree, origin: Origin) -> File:
    """The declared entry, else the one descriptor that the others are parts of."""
    if tree.holds(META):
        return declared_entry(tree, "")
    files = [
        tree.file(path)
        for path in tree.paths
        if path.lower().endswith(DESCRIPTOR_SUFFIXES) and not is_standard_types(path)
    ]
    if len(files) == 1:
        return files[0]
    ranks = {file: _rank(file) for file in files}
    top = max(ranks.values(), default=0)
    if not top:
        raise InputError("there is no service or VNF descriptor in it", origin)
    best = list(
        dict.fromkeys(
            file if file.package_root is None else declared_entry(tree, file.package_root)
            for file in files
            if ranks[file] == top
        )
    )
    depth = min(file.path.count("/") for file in best)
    best = [file for file in best if file.path.count("/") == depth]
    imported = "\n".join(_imports(file) for file in best)
    best = [file for file in best if file.name not in imported] or best
    if len(best) > 1:
        names = ", ".join(file.path for file in best[:5]) + ", ..." * (len(best) > 5)
        raise InputError(f"it holds several descriptors ({names}); name the one to read", origin)
    return best[0]


def _rank(file: File) -> int:
    """3 for a service, 2 for another TOSCA topology, 1 for a VNF, 0 for anything else."""
    text = file.text
    if not any(word in text for word in (*_TOPOLOGY, "nsd", "vnfd", "vdu")):
        return 0
    content = file.document.content
    if not isinstance(content, Mapping):
        return 0
    if any(key in content for key in _TOPOLOGY):
        if any(sign in text for sign in _SIGNS_OF_A_SERVICE):
            return 3
        return 1 if any(sign in text for sign in _SIGNS_OF_A_VNF) else 2
    keys = {key.rpartition(":")[2] for key in content}
    if keys & {"nsd", "nsd-catalog", "nfv"} and "vnfd" in text:
        return 3
    if "vnfd" in keys and "name" in keys:
        return 3
    return 1 if keys & {"vnfd", "vnfd-catalog", "vdu"} else 0


def _imports(file: File) -> str:
    return str(file.document.table().get("imports", ""))
