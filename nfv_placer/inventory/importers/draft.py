"""Collects what the imported files say, and the assumptions made while reading them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nfv_placer.documents import limits
from nfv_placer.documents.yaml_reader import without_curly_quotes
from nfv_placer.model.errors import Origin
from nfv_placer.model.formatting import format_list

# Values in the model's units, keyed by the field names in `columns`.
Fields = dict[str, Any]


@dataclass(frozen=True)
class ImportOptions:
    """The user's options for an import.

    Attributes:
        site_defaults: Field values for sites, used only where no file gives one.
        link_defaults: The same for links.
        detour: The ratio of a fibre's length to the great-circle distance.
        columns: Maps a file's column heading to a known one. An empty value skips the column.
        decimal_mark: A point or a comma. None detects it.
        encoding: None detects it.
        project: The OSM project whose prices to read.
    """

    site_defaults: Fields = field(default_factory=dict)
    link_defaults: Fields = field(default_factory=dict)
    detour: float = 1.0
    columns: Mapping[str, str] = field(default_factory=dict)
    decimal_mark: str | None = None
    encoding: str | None = None
    project: str | None = None


class Assumption(NamedTuple):
    """Something that the files did not state.

    Attributes:
        text: What was assumed.
        subjects: The sites, links or columns that it applies to.
        is_warning: Whether the cause looks like a mistake in a file, not a limit of its format.
    """

    text: str
    subjects: tuple[str, ...]
    is_warning: bool

    def sentence(self, limit: int = 6) -> str:
        """The text, followed by the first `limit` subjects."""
        return f"{self.text}: {format_list(self.subjects, limit)}" if self.subjects else self.text


@dataclass
class DraftLink:
    """A link as a file gives it. Its ends are resolved last, since another file may define them."""

    a: str
    b: str
    fields: Fields
    origin: Origin

    @property
    def label(self) -> str:
        """The link's name in messages."""
        return f"{self.a}--{self.b}"


class NetworkDraft:
    """The network read so far, from files of any format.

    Attributes:
        options: The user's options.
        places: The fields of each site and node, by name.
        aliases: Other names that links use for a place, such as an id or a VIM's URL.
        links: The links of topologies and tables.
        priced_links: OSM PLA's links. They may name new VIMs, and imply direct routing.
        unpriced: Functions that a price list names with an empty price.
        first_file: Used for errors that concern the whole import.
    """

    def __init__(self, options: ImportOptions) -> None:
        self.options = options
        self.places: dict[str, Fields] = {}
        self.aliases: dict[str, str] = {}
        self.links: list[DraftLink] = []
        self.priced_links: list[DraftLink] = []
        self.unpriced: set[str] = set()
        self.first_file: Origin | None = None
        self._assumed: dict[tuple[str, bool], dict[str, None]] = {}

    def assume(self, text: str, *subjects: str) -> None:
        """Record an assumption. The subjects of equal texts are merged."""
        self._assumed.setdefault((text, False), {}).update(dict.fromkeys(subjects))

    def warn(self, text: str, *subjects: str) -> None:
        """Record an assumption that covers a likely mistake in a file."""
        self._assumed.setdefault((text, True), {}).update(dict.fromkeys(subjects))

    def assumptions(self) -> list[Assumption]:
        """All assumptions. The warnings come last, so that the user sees them."""
        found = (Assumption(text, tuple(of), warns) for (text, warns), of in self._assumed.items())
        return sorted(found, key=lambda each: each.is_warning)

    def check_size(self, places: int, links: int, file: str) -> None:
        """Refuse a file with too many places or links. Call it before parsing, to fail early."""
        origin = Origin(file)
        self.first_file = self.first_file or origin
        limits.require_at_most(places, limits.PLACES, "sites and nodes", origin)
        limits.require_at_most(len(self.links) + links, limits.PHYSICAL_LINKS, "links", origin)

    def add_place(self, name: str, fields: Fields) -> None:
        """Add a place, or merge the fields into those from an earlier file."""
        if name in self.places:
            self.assume("a name that is in several files is one place", name)
        known = self.places.setdefault(name, {})
        for key, value in fields.items():
            if known.get(key, value) != value:
                self.warn("where files differ, the later one is used", f"{key} of {name}")
        known.update(fields)

    def merge_directions(self, links: list[DraftLink]) -> list[DraftLink]:
        """Merge each pair of links that differ only in their direction."""
        unmatched: dict[tuple[str, str], list[DraftLink]] = {}
        kept = []
        for link in links:
            opposite = unmatched.get((link.b, link.a))
            if opposite and _link_values(opposite[-1]) == _link_values(link):
                label = opposite.pop().label
                self.assume("two opposite links with the same values are merged", label)
            else:
                unmatched.setdefault((link.a, link.b), []).append(link)
                kept.append(link)
        return kept


def is_site(place: Fields) -> bool:
    """Whether the place can run VNFs."""
    return place.get("kind") != "node"


def clean_text(text: str) -> str:
    """Remove the line breaks, double spaces and invisible characters that cells often hold."""
    return without_curly_quotes("".join(filter(str.isprintable, " ".join(text.split())))).strip()


def _link_values(link: DraftLink) -> Fields:
    return {key: value for key, value in link.fields.items() if key not in ("name", "description")}
