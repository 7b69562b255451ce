"""The latency of links whose files give none."""

from math import atan2, cos, degrees, hypot, radians, sin
from statistics import median

from nfv_placer.inventory.importing.survey import Survey, is_site
from nfv_placer.model.geography import Coordinates

# Light in glass travels at about two thirds of its speed in a vacuum.
KM_PER_MS = 200.0
LAST_RESORT_MS = 1.0


def fill_latencies(survey: Survey) -> None:
    for link in survey.links:
        if "round_trip" in link.facts and "latency" not in link.facts:
            link.facts["latency"] = link.facts["round_trip"] / 2
            survey.assume("latency is half the round trip")
    unknown = [link for link in survey.links if "latency" not in link.facts]
    points = _points(survey) if unknown else {}
    detour = survey.choices.detour
    stretched = "" if detour == 1 else f" times {detour:g}"
    for link in unknown:
        if "length" in link.facts:
            km, basis = link.facts["length"], "the link's length"
        elif link.a in points and link.b in points:
            km = points[link.a].km_to(points[link.b]) * detour
            basis = f"the great-circle distance{stretched}"
        else:
            continue
        link.facts["latency"] = round(km / KM_PER_MS, 4)
        survey.assume(f"latency is {basis} at {KM_PER_MS:g} km per ms", link.label)
    known = [link.facts["latency"] for link in survey.links if link.facts.get("latency")]
    fallback, basis = survey.choices.link_defaults.get("latency"), "as asked"
    if fallback is None:
        fallback = round(median(known), 4) if known else LAST_RESORT_MS
        basis = ("the median of the others" if known else "a guess") + "; see --link-latency"
    for link in unknown:
        if "latency" not in link.facts:
            link.facts["latency"] = fallback
            survey.warn(f"a link of unknown length gets {fallback:g} ms ({basis})", link.label)


def _points(survey: Survey) -> dict[str, Coordinates]:
    """The places' coordinates. A node with none lies amid its neighbours, if it has several."""
    places = survey.places
    points = {name: each["coordinates"] for name, each in places.items() if "coordinates" in each}
    neighbours: dict[str, dict[str, None]] = {name: {} for name in places}
    for link in survey.links:
        neighbours[link.a][link.b] = neighbours[link.b][link.a] = None
    pending = list(places)
    for name in pending:
        if name in points or is_site(places[name]):
            continue
        around = [points[other] for other in neighbours[name] if other in points]
        if len(around) > 1:
            points[name] = _centre(around)
            pending += neighbours[name]
            survey.assume("for latency, a node with no coordinates lies amid its neighbours", name)
    return points


def _centre(points: list[Coordinates]) -> Coordinates:
    """Averaged as vectors, which is right across the date line too."""
    x = sum(cos(radians(north)) * cos(radians(east)) for north, east in points)
    y = sum(cos(radians(north)) * sin(radians(east)) for north, east in points)
    z = sum(sin(radians(north)) for north, _ in points)
    return Coordinates(degrees(atan2(z, hypot(x, y))), degrees(atan2(y, x)))
