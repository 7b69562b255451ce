"""Reads what a SOL001 VDU's servers are given at boot: user data, metadata and a config drive."""

import posixpath
import re

from nfv_placer.descriptors.dialects.settings import Settings, filled, stated
from nfv_placer.descriptors.packages.files import PackageFile
from nfv_placer.descriptors.tosca import Entity, Template
from nfv_placer.descriptors.vendor import VduDetails
from nfv_placer.documents import Table

# SOL001 leaves the form of a variable open: `$name`, `${name}` and `{{ name }}` are understood.
_VARIABLE = re.compile(r"\$(\w+)|\$\{([\w.-]+)\}|\{\{ ?([\w.-]+) ?\}\}")


def boot_details(template: Template, node: Entity) -> VduDetails:
    """The VDU's `boot_data`, or ONAP's `user_data` and `meta_data`."""
    given, written = Settings(node), node.properties.get("boot_data")
    boot = given.under("boot_data") if isinstance(written, Table) else Settings(node, Table())
    source = boot.under("content_or_file_data")
    specific = boot.under("vim_specific_properties").under("properties")
    texts = (written, source.table.get("content"), node.properties.get("user_data"))
    text = next((each for each in texts if isinstance(each, str)), None)
    path = source.text("source_path")
    if text is None and path and (file := _beside(template.file, path)):
        text = file.data.decode(errors="replace")
    if text is not None:
        text = _with_variables(node, text, source)
    details: VduDetails = stated(
        user_data=text,
        user_data_file=path,
        metadata=given.pairs("meta_data") | boot.under("kvp_data").pairs("data"),
        config_drive=specific.flag("config_drive"),
        key_name=specific.text("key_name"),
    )
    return details


def _beside(descriptor: PackageFile, reference: str) -> PackageFile | None:
    """A file of the package, by its path from the descriptor or from the package's root."""
    from_root = posixpath.normpath((descriptor.package_root or "") + reference)
    paths = (descriptor.path_to(reference), from_root)
    inside = (path for path in paths if path.split("/")[0] not in ("", ".."))
    return next((descriptor.tree.file(p) for p in inside if descriptor.tree.holds(p)), None)


def _with_variables(node: Entity, text: str, source: Settings) -> str:
    if not (values := source.pairs("data")):
        return text
    spellings: dict[str, list[str]] = {}
    for match in _VARIABLE.finditer(text):
        spellings.setdefault(match[match.lastindex or 0], []).append(match[0])
    # Other variables map to themselves, so that `$host` is not replaced inside `$hostname`.
    replacements = {each: each for forms in spellings.values() for each in forms}
    for name, value in values.items():
        is_marked = not re.fullmatch(r"[\w.-]+", name) and name in text
        replacements |= dict.fromkeys(
            forms := [name] if is_marked else spellings.get(name, []), value
        )
        if not forms:
            cause = f"{name}: the user data has no such variable"
            node.invalid[cause] = source.table.table("data").origin_of(name)
    return filled(text, replacements, source.table.origin)
