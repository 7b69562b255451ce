"""What the imported files say, gathered from every format, and what had to be assumed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nfv_placer.documents import limits
from nfv_placer.documents.composing import without_curly_quotes
from nfv_placer.model.errors import Origin
from nfv_placer.model.formatting import format_list

# Values by the field names of `headings`, in the model's units.
Facts = dict[str, Any]


@dataclass(frozen=True)
class Choices:
    """What the user settles. The defaults fill only what no file gives."""

    site_defaults: Facts = field(default_factory=dict)
    link_defaults: Facts = field(default_factory=dict)
    # The length of a fibre over the great-circle distance.
    detour: float = 1.0
    # Our heading for one of the file's. An empty one leaves the column out.
    columns: Mapping[str, str] = field(default_factory=dict)
    decimal_mark: str | None = None
    encoding: str | None = None
    project: str | None = None


class Assumption(NamedTuple):
    """Something that the files did not say, and the sites, links or columns that it touches."""

    text: str
    subjects: tuple[str, ...]
    # Whether it fills what looks like a fault in the files, and not a gap that the format has.
    is_warning: bool

    def sentence(self, most: int = 6) -> str:
        return f"{self.text}: {format_list(self.subjects, most)}" if self.subjects else self.text


@dataclass
class Connection:
    """A link as a file gives it. Its ends may be named by another file, so they resolve last."""

    a: str
    b: str
    facts: Facts
    origin: Origin

    @property
    def label(self) -> str:
        return f"{self.a}--{self.b}"


class Survey:
    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        self.places: dict[str, Facts] = {}
        # Other ways in which links name a place: an id, or a VIM's URL.
        self.aliases: dict[str, str] = {}
        self.links: list[Connection] = []
        # OSM PLA's links may name VIMs that nothing else does, and cannot be joined into routes.
        self.priced_links: list[Connection] = []
        # Functions that a price list names with an empty price.
        self.unpriced: set[str] = set()
        self.first_file: Origin | None = None
        self._assumed: dict[tuple[str, bool], dict[str, None]] = {}

    def assume(self, text: str, *subjects: str) -> None:
        self._assumed.setdefault((text, False), {}).update(dict.fromkeys(subjects))

    def warn(self, text: str, *subjects: str) -> None:
        self._assumed.setdefault((text, True), {}).update(dict.fromkeys(subjects))

    def assumptions(self) -> list[Assumption]:
        """The warnings come last, where they are seen."""
        found = [Assumption(text, tuple(of), grave) for (text, grave), of in self._assumed.items()]
        return sorted(found, key=lambda each: each.is_warning)

    def require_room(self, places: int, links: int, file: str) -> None:
        """Given counts that are known before parsing, this refuses a huge file at once."""
        origin = Origin(file)
        self.first_file = self.first_file or origin
        limits.require_at_most(places, limits.PLACES, "sites and nodes", origin)
        limits.require_at_most(len(self.links) + links, limits.PHYSICAL_LINKS, "links", origin)

    def describe(self, name: str, facts: Facts) -> None:
        """Add a place, or add to what an earlier file said of it."""
        if name in self.places:
            self.assume("a name that is in several files is one place", name)
        known = self.places.setdefault(name, {})
        for key, value in facts.items():
            if known.get(key, value) != value:
                self.warn("where files differ, the later one holds", f"{key} of {name}")
        known.update(facts)

    def join_directions(self, links: list[Connection]) -> list[Connection]:
        """One link for each two that differ only in their direction."""
        waiting: dict[tuple[str, str], list[Connection]] = {}
        kept = []
        for link in links:
            twins = waiting.get((link.b, link.a))
            if twins and _figures(twins[-1]) == _figures(link):
                self.assume("two opposite links with the same figures are one", twins.pop().label)
            else:
                waiting.setdefault((link.a, link.b), []).append(link)
                kept.append(link)
        return kept


def is_site(place: Facts) -> bool:
    return place.get("kind") != "node"


def tidy(text: str) -> str:
    """A name without the line breaks, doubled spaces and invisible marks that cells collect."""
    return without_curly_quotes("".join(filter(str.isprintable, " ".join(text.split())))).strip()


def _figures(link: Connection) -> Facts:
    return {key: value for key, value in link.facts.items() if key not in ("name", "description")}
