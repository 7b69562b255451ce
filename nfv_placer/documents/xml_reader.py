"""Parses XML into elements that remember their line.

ElementTree is not used because it drops line numbers and expands entities.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from nfv_placer.documents.limits import INFRASTRUCTURE, require_at_most
from nfv_placer.model.errors import InputError, Origin


@dataclass(slots=True)
class XmlElement:
    """An XML element. Its `tag` has no namespace prefix."""

    tag: str
    attributes: dict[str, str]
    origin: Origin
    children: list["XmlElement"] = field(default_factory=list)
    text: str = ""

    def below(self, tag: str) -> Iterator["XmlElement"]:
        """The descendants with that tag, in document order."""
        for child in self.children:
            if child.tag == tag:
                yield child
            if child.children:
                yield from child.below(tag)

    def text_at(self, *path: str) -> str:
        """The text of the first element along that path of tags, or an empty string."""
        if not path:
            return self.text.strip()
        return next((each.text_at(*path[1:]) for each in self.children if each.tag == path[0]), "")

    def required(self, attribute: str) -> str:
        """An attribute's value. Raises InputError if it is missing or empty."""
        if not (value := self.attributes.get(attribute, "").strip()):
            raise InputError(f"this <{self.tag}> has no {attribute}", self.origin)
        return value


def parse_xml(text: str, file: str) -> XmlElement:
    """The root element. Raises InputError for invalid XML, entities, or an exceeded limit."""
    require_at_most(text.count("<"), INFRASTRUCTURE.entries, "XML tags", Origin(file))
    body = text.lstrip()
    lines_above = text.count("\n", 0, len(text) - len(body))
    parser = expat.ParserCreate()
    stack = [XmlElement("", {}, Origin(file))]
    texts: list[list[str]] = [[]]

    def here() -> Origin:
        return Origin(file, lines_above + parser.CurrentLineNumber)

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = XmlElement(tag.rpartition(":")[2], attributes, here())
        require_at_most(len(stack), INFRASTRUCTURE.nesting, "levels of nesting", element.origin)
        stack[-1].children.append(element)
        stack.append(element)
        texts.append([])

    def end(_: str) -> None:
        stack.pop().text = "".join(texts.pop())

    def refuse(*_: object) -> NoReturn:
        raise InputError("XML entities are not read; write their text out", here())

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda part: texts[-1].append(part)
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)}"
        raise InputError(cause, Origin(file, lines_above + error.lineno)) from None
    return stack[0].children[0]
