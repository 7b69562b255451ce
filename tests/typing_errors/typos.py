"""Makes each single typing error in a YAML text: a key or value misspelt, emptied or re-cased."""

import re
from typing import NamedTuple

import yaml

# Dropping a letter from `ms` or `GiB` gives a valid input with another meaning.
_ANOTHER_UNIT = re.compile(r"[\d.]+ (s|m|bps|Hz|GB|TB)")


class Typo(NamedTuple):
    """`text` is the whole file, with `written` in place of `original` on that line."""

    line: int
    original: str
    written: str
    text: str


def typos(text):
    """Every typo in the text. No line moves."""
    for node, key in _nodes(yaml.compose(text, yaml.BaseLoader), None):
        start, end = node.start_mark.index, node.end_mark.index
        if isinstance(node, yaml.ScalarNode):
            line, original = node.start_mark.line + 1, node.value
            forms = [*_misspelt(original), original.upper(), original.title(), "", '""']
        elif key is not None:
            end = _end_of(node)
            line, original = key.start_mark.line + 1, ""
            forms = ["\n" * text.count("\n", start, end)]
        else:
            continue
        for written in dict.fromkeys(forms):
            if written != text[start:end] and not _ANOTHER_UNIT.fullmatch(written):
                yield Typo(line, original, written.strip(), text[:start] + written + text[end:])


def _nodes(node, key):
    yield node, key
    if isinstance(node, yaml.MappingNode):
        for name, value in node.value:
            yield name, None
            yield from _nodes(value, name)
    elif isinstance(node, yaml.SequenceNode):
        for entry in node.value:
            yield from _nodes(entry, None)


def _end_of(node):
    if isinstance(node, yaml.ScalarNode) or node.flow_style:
        return node.end_mark.index
    return _end_of(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])


def _misspelt(word):
    """A letter dropped, doubled, changed or swapped. A number gets the letter O."""
    letters = [found.start() for found in re.finditer("[A-Za-z]", word)]
    if not letters:
        return [word + "O"]
    forms = []
    for at in {letters[0], letters[len(letters) // 2], letters[-1]}:
        before, letter, after = word[:at], word[at], word[at + 1 :]
        forms += [before + after, before + letter * 2 + after, before + "q" + after]
        if after[:1].isalpha():
            forms.append(before + after[0] + letter + after[1:])
    return sorted(forms)
