"""Edits the data in a YAML file while keeping its comments, key order and formatting."""

import warnings
from io import StringIO
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError
from ruamel.yaml.util import load_yaml_guess_indent

from nfv_placer.documents.limits import FileLimits
from nfv_placer.documents.tree import plain
from nfv_placer.documents.yaml_reader import parse_document
from nfv_placer.model.errors import InputError


def edit_yaml(text: str, before: Any, after: Any, limits: FileLimits) -> str | None:
    """Rewrite YAML text so that it holds other data.

    Args:
        text: The original text.
        before: The data that `text` holds.
        after: The data that it should hold.
        limits: Used when the result is parsed again to check it.

    Returns:
        The new text, or None if it cannot be edited in place.
    """
    if before == after:
        return text
    yaml, stream = YAML(), StringIO()
    yaml.preserve_quotes, yaml.width = True, 1000
    try:
        with warnings.catch_warnings(action="ignore"):
            tree, _, dash = load_yaml_guess_indent(text, yaml=yaml)
            yaml.indent(mapping=2, sequence=(dash or 0) + 2, offset=dash or 0)
            yaml.dump(_apply_changes(tree, before, after), stream)
        content = parse_document(stream.getvalue().encode(), "", limits).content
    except (YAMLError, InputError):
        return None
    return stream.getvalue() if plain(content) == after else None


def _apply_changes(node: Any, before: Any, after: Any) -> Any:
    if before == after:
        return node
    if not all(isinstance(each, dict) for each in (node, before, after)):
        return _to_node(after)
    # `before` has its keys as text. They are in ruamel's order unless a merge key is used.
    keys = {str(key): key for key in node}
    if not node.merge and len(node) == len(before):
        keys = dict(zip(before, node, strict=True))
    # Editing an anchored node in place would also change its aliases.
    if node.anchor.value or keys.keys() != before.keys():
        return _to_node(after)
    if node.merge and before.keys() - after.keys():
        return _to_node(after)
    for name in before.keys() - after.keys():
        del node[keys[name]]
    for name, value in after.items():
        if name not in before:
            node[name] = _to_node(value)
        elif before[name] != value:
            node[keys[name]] = _apply_changes(node[keys[name]], before[name], value)
    if any(isinstance(value, dict) and name not in before for name, value in after.items()):
        node.fa.set_block_style()
    return node


def _to_node(value: Any) -> Any:
    """Convert to ruamel's types. A container of scalars is written on one line."""
    node: Any
    if isinstance(value, dict):
        node = CommentedMap((key, _to_node(entry)) for key, entry in value.items())
    elif isinstance(value, list):
        node = CommentedSeq(map(_to_node, value))
    else:
        return value
    entries = value.values() if isinstance(value, dict) else value
    if not any(isinstance(entry, dict | list) for entry in entries):
        node.fa.set_flow_style()
    return node
