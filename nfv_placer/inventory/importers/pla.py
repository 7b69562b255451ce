"""Reads the price lists of OSM's placement module (PLA): VNFs at VIMs, and links between VIMs."""

import re
from collections.abc import Iterator

from nfv_placer.documents import Items, Table, limits, parse_document
from nfv_placer.inventory.importers.draft import DraftLink, Fields, NetworkDraft, clean_text
from nfv_placer.model.errors import InputError, Origin, did_you_mean, suggest_or_list

_LINK_KEYS = ("pil_description", "pil_price", "pil_latency", "pil_jitter", "pil_endpoints")


def read(text: str, file: str, draft: NetworkDraft) -> None:
    """Add either kind of price list to the draft."""
    content = parse_document(text.encode(), file, limits.INFRASTRUCTURE).content
    draft.check_size(0, 0, file)
    if isinstance(content, Table) and "pil" in content:
        _read_links(content.sequence("pil"), draft)
    elif isinstance(content, Items) and content and isinstance(content[0], Table):
        _read_prices(content, draft)
    elif isinstance(content, Table) and "sites" in content:
        cause = "this is an infrastructure file already; pass it with --infra"
        raise InputError(cause, Origin(file))
    else:
        cause = "an OSM price list is a list of 'vnfd' entries or has a 'pil' key; this is neither"
        raise InputError(cause, Origin(file, 1))


def _read_prices(entries: Items, draft: NetworkDraft) -> None:
    prices: dict[str, dict[str, float]] = {}
    sources: dict[tuple[str, str], tuple[str, Origin]] = {}
    offers = [
        (clean_text(entry.text("vnfd")), project, offer)
        for entry in entries.tables()
        for project, offer in _price_entries(entry)
    ]
    projects = [project for _, project, _ in offers if project]
    wanted = _choose_project(projects, entries.origin, draft)
    for function, project, offer in offers:
        if project and wanted not in (None, project):
            continue
        url = _vim_name(offer.text("vim_url", ""))
        site = clean_text(offer.text("vim_name", url) if url else offer.text("vim_name"))
        if url and draft.aliases.setdefault(url, site) != site:
            draft.warn("VIMs share a URL, so links that use it go to the first", site)
        price = offer.number("price", None)
        listed = prices.setdefault(site, {})
        if price is None:
            draft.unpriced.add(function)
        elif listed.setdefault(function, price) != price:
            other, origin = sources[site, function]
            advice = "; choose one with --project" if other != project else ""
            cause = f"line {origin.line} gives {function} another price at {site}{advice}"
            raise offer.error("price", cause)
        sources.setdefault((site, function), (project, offer.origin_of("price")))
    for site, listed in prices.items():
        earlier = draft.places.get(site, {}).pop("functions", {})
        if changed := [name for name in listed if earlier.get(name, listed[name]) != listed[name]]:
            subjects = (f"price of {name} at {site}" for name in changed)
            draft.warn("where files differ, the later one is used", *subjects)
        draft.add_place(site, {"functions": earlier | listed})


def _price_entries(entry: Table) -> Iterator[tuple[str, Table]]:
    """Yield each price entry with its project, which is empty in a list without projects."""
    for key in entry:
        if key == "prices":
            yield from (("", offer) for offer in entry.sequence(key).tables())
        elif key != "vnfd" and isinstance(entry[key], Table | Items):
            for group in entry.sequence(key).tables():
                if "prices" not in group:
                    hint = did_you_mean(key, ["prices"]) or ", and no project with 'prices'"
                    raise entry.error(key, f"unknown key{hint}")
                yield from ((key, offer) for offer in group.sequence("prices").tables())


def _read_links(entries: Items, draft: NetworkDraft) -> None:
    file = entries.origin.file
    draft.check_size(0, len(entries), file)
    projects = [entry.text("project") for entry in entries.tables() if "project" in entry]
    wanted = _choose_project(projects, entries.origin, draft)
    if wanted is None and len(set(projects)) > 1:
        cause = f"the links belong to {', '.join(sorted(set(projects)))}; choose one with --project"
        raise InputError(cause, entries.origin)
    for entry in entries.tables():
        for key in entry:
            if key not in (*_LINK_KEYS, "project"):
                if hint := did_you_mean(key, _LINK_KEYS):
                    raise entry.error(key, f"unknown key{hint}")
                draft.assume(f"{file}: the key '{key}' is not read")
        if wanted is not None and entry.text("project", wanted) != wanted:
            continue
        ends = [_vim_name(end) for end in entry.texts("pil_endpoints")]
        if len(ends) != 2:
            raise entry.error("pil_endpoints", f"a link has two ends, not {len(ends)}")
        stated = {
            "flat_price": entry.number("pil_price", None),
            "latency": entry.ms("pil_latency", None, bare="ms"),
            "jitter": entry.ms("pil_jitter", None, bare="ms"),
        }
        fields: Fields = {key: value for key, value in stated.items() if value is not None}
        draft.priced_links.append(DraftLink(ends[0], ends[1], fields, entry.origin))
    draft.assume(f"{file}: latency and jitter are in ms, and a price is per virtual link")


def _choose_project(known: list[str], origin: Origin, draft: NetworkDraft) -> str | None:
    """The project that the user chose, or None for all. Raises InputError if it is unknown."""
    wanted = draft.options.project
    if known and wanted is not None and wanted not in known:
        hint = suggest_or_list(wanted, known)
        raise InputError(f"the list has no project '{wanted}'{hint}", Origin(origin.file))
    if known and wanted is None:
        text = f"{origin.file}: with no --project, the prices of every project are read"
        draft.assume(text, *dict.fromkeys(known))
    return wanted


def _vim_name(end: str) -> str:
    """A VIM's name. A URL loses its scheme, its version and any credentials."""
    if "://" not in end:
        return clean_text(end)
    rest = end.partition("://")[2].rpartition("@")[2].partition("?")[0]
    return clean_text(re.sub(r"(/v\d[\d.]*)?/*$", "", rest[:300]))
