"""Turns a large file's repeated mappings into YAML aliases, so that each is parsed once.

An inventory lists a few kinds of host 200,000 times, and the parser's events are most of the time
that it takes to read. Lines keep their numbers. Text that only looks like a mapping, in a string or
a comment, makes the composer fail, and the file is then read as it was written.
"""

import re

ANCHOR = "nfv-place-repeat-"

# A mapping of scalars in braces, or on lines of one depth under its key.
_IN_BRACES = re.compile(r"""(?:(?<=: )|(?<=":))\{(?:[^{}\[\]"'#&*!]++|"[^"\\\n]*+")*+\}""")
_INDENTED = re.compile(
    r"(?m)^(( *+)[\w.-]++:)"
    r"(\n(\2 ++)\w++: [\w .]++(?:\n\4\w++: [\w .]++)*+)"
    r"(?=\n(?!\2 ) *+[\w-])"
)


def with_aliases(text: str) -> str:
    aliases: dict[str, str] = {}

    def once(mapping: str) -> str:
        if alias := aliases.get(mapping):
            return alias
        name = f"{ANCHOR}{len(aliases)}"
        aliases[mapping] = f" *{name}" + "\n" * mapping.count("\n")
        return f" &{name} {mapping}"

    text = _IN_BRACES.sub(lambda found: once(found[0]), text)
    return _INDENTED.sub(lambda found: found[1] + once(found[3]), text)
