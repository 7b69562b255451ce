"""Changes a YAML file's data, and keeps its comments, order and spelling."""

import warnings
from io import StringIO
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError
from ruamel.yaml.util import load_yaml_guess_indent

from nfv_placer.documents.limits import Limits
from nfv_placer.documents.parsing import parse_document
from nfv_placer.documents.tree import plain
from nfv_placer.model.errors import InputError


def edited(text: str, before: Any, after: Any, limits: Limits) -> str | None:
    """`text`, which reads as `before`, changed to read as `after`. None if that cannot be done."""
    if before == after:
        return text
    yaml, stream = YAML(), StringIO()
    yaml.preserve_quotes, yaml.width = True, 1000
    try:
        with warnings.catch_warnings(action="ignore"):
            tree, _, dash = load_yaml_guess_indent(text, yaml=yaml)
            yaml.indent(mapping=2, sequence=(dash or 0) + 2, offset=dash or 0)
            yaml.dump(_grafted(tree, before, after), stream)
        content = parse_document(stream.getvalue().encode(), "", limits).content
    except (YAMLError, InputError):
        return None
    return stream.getvalue() if plain(content) == after else None


def _grafted(node: Any, before: Any, after: Any) -> Any:
    if before == after:
        return node
    if not all(isinstance(each, dict) for each in (node, before, after)):
        return _styled(after)
    # Our reader takes every key as text, and in the same order unless a merge key is used.
    keys = {str(key): key for key in node}
    if not node.merge and len(node) == len(before):
        keys = dict(zip(before, node, strict=True))
    # To change what an alias also names would change it there too.
    if node.anchor.value or keys.keys() != before.keys():
        return _styled(after)
    if node.merge and before.keys() - after.keys():
        return _styled(after)
    for name in before.keys() - after.keys():
        del node[keys[name]]
    for name, value in after.items():
        if name not in before:
            node[name] = _styled(value)
        elif before[name] != value:
            node[keys[name]] = _grafted(node[keys[name]], before[name], value)
    if any(isinstance(value, dict) and name not in before for name, value in after.items()):
        node.fa.set_block_style()
    return node


def _styled(value: Any) -> Any:
    """What holds only scalars goes on one line."""
    node: Any
    if isinstance(value, dict):
        node = CommentedMap((key, _styled(entry)) for key, entry in value.items())
    elif isinstance(value, list):
        node = CommentedSeq(map(_styled, value))
    else:
        return value
    entries = value.values() if isinstance(value, dict) else value
    if not any(isinstance(entry, dict | list) for entry in entries):
        node.fa.set_flow_style()
    return node
