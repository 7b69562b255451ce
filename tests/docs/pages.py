"""The manual's pages. docs/contributing/development.md lists a block's marks."""

import re
from collections import Counter
from typing import NamedTuple

from markdown_it import MarkdownIt

from tests.support import REPOSITORY

PAGES = [*sorted(REPOSITORY.glob("*.md")), *sorted(REPOSITORY.glob("docs/**/*.md"))]


class Block(NamedTuple):
    """Fenced code. The words after its language, which no reader sees, are its `marks`."""

    where: str
    language: str
    marks: dict[str, str]
    text: str


class Page:
    def __init__(self, path):
        self.path = path
        self._tokens = MarkdownIt().enable("table").parse(path.read_text("utf-8"))

    @property
    def blocks(self):
        found = []
        for token in self._tokens:
            if token.type in ("fence", "code_block"):
                language, *words = token.info.split() or [""]
                marks = dict(word.partition("=")[::2] for word in words)
                where = f"{self.path.name}:{token.map[0] + 1}"
                found.append(Block(where, language, marks, token.content))
        return found

    @property
    def links(self):
        targets = self._inline("link_open", "image")
        return [token.attrGet("href") or token.attrGet("src") for token in targets]

    @property
    def spans(self):
        """The code within sentences and tables."""
        return [token.content for token in self._inline("code_inline")]

    @property
    def anchors(self):
        seen, found = Counter(), set()
        for at, token in enumerate(self._tokens):
            if token.type == "heading_open":
                title = "".join(part.content for part in self._tokens[at + 1].children)
                slug = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
                found.add(f"{slug}-{seen[slug]}" if seen[slug] else slug)
                seen[slug] += 1
        return found

    def _inline(self, *kinds):
        return [
            part for token in self._tokens for part in token.children or () if part.type in kinds
        ]
