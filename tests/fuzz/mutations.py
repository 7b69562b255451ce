"""Seeded changes to a valid input: to its bytes, or to its parsed structure."""

import copy
import re

_FRAGMENTS = [
    *(each.encode() for each in "[]{}()<>:,;\"'#&*!|%@-?\\\n\t\r\0 ="),
    *(b"\xff", b"\xc3", b"\xe2\x80\xa8", "²٣ß".encode(), b"<<: ", b"&a ", b"*a", b"---\n", b"!!x "),
    *(b"&amp;", b"&#xD800;", b"<![CDATA[", b"\\ud800", b"[" * 300, b"9" * 5000),
]
_WORDS = b'0 -1 1e99 1e999 nan inf 0.5 1,5 1e-320 99999999999999999999 null true x [] {} ""'.split()
_VALUES = [
    *(None, True, False, 0, -1, 0.5, 10**12, 10**400, 1e308, "", " ", "x", "-1", "nan", "²", "1/0"),
    *("4 GiB", "1e99 GB", "a\nb", "../x", [], {}, [None], [[]], [{}], ["x", "x"], [1, 2]),
    *({"x": None}, {"x": {"x": 1}}, {"get_input": "x"}, {"get_input": []}, {"concat": 1}),
    *({"get_property": ["SELF"]}, {"get_property": ["SELF", "x", 0]}),
]


def mutate_bytes(data, random):
    """The bytes, with one to three pieces inserted, replaced, repeated or removed."""
    for _ in range(random.randint(1, 3)):
        start = random.randrange(len(data) + 1)
        end = min(len(data), start + random.choice((1, 1, 4, 40)))
        words = [found.span() for found in re.finditer(rb"[\w.]+", data)] or [(0, 0)]
        match random.randrange(8):
            case 0:
                data = data[:start] + data[end:]
            case 1:
                data = data[:end] + data[start:]
            case 2:
                data = data[:start] + random.choice(_FRAGMENTS) + data[start:]
            case 3:
                lines = data.splitlines(keepends=True) or [b""]
                lines[random.randrange(len(lines))] = random.choice([b"", *lines])
                data = b"".join(lines)
            case 4:
                data = data[:start] if random.random() < 0.3 else data
            case kind:
                start, end = random.choice(words)
                other = data[slice(*random.choice(words))] if kind == 5 else random.choice(_WORDS)
                data = data[:start] + other + data[end:]
    return data


def mutate_tree(tree, random):
    """A copy of parsed data, with one or two entries removed, repeated, wrapped or replaced."""
    tree = copy.deepcopy(tree)
    for _ in range(random.randint(1, 2)):
        if not (entries := list(_entries(tree))):
            break
        parent, key = random.choice(entries)
        donor, other = random.choice(entries)
        match random.randrange(8):
            case 0:
                del parent[key]
            case 1:
                parent[key] = copy.deepcopy(donor[other])
            case 2:
                parent[key] = random.choice(([parent[key]], {"x": parent[key]}))
            case 3 if isinstance(parent, list):
                parent.append(copy.deepcopy(parent[key]))
            case 3:
                parent[str(other)] = copy.deepcopy(donor[other])
            case _:
                parent[key] = copy.deepcopy(random.choice(_VALUES))
    return tree


def _entries(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _entries(value[key])
