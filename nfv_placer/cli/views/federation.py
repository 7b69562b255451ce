"""Formats the results of the `broker` commands."""

from collections.abc import Mapping, Sequence
from typing import Any

from nfv_placer.cli.views import plan as plan_view
from nfv_placer.cli.views.layout import BLANK, View, count, table, text
from nfv_placer.model.formatting import format_list
from nfv_placer.model.plan_format import plan_from_dict


def result(name: str, content: Mapping[str, Any], dry_run: bool) -> View:
    """The plan, each provider's segment, and whether it was booked."""
    segments = content["providers"]
    if "services" in content:
        yield from plan_view.render(plan_from_dict(dict(content)))
    else:
        refusal = "no chain of providers accepts all of it", "red"
        yield text((name, "bold"), "  ", ("placed", "green") if segments else refusal)
    rows = [(provider, _segment(vnfs)) for provider, vnfs in segments.items()]
    yield from table(("Provider", "Segment"), rows)
    yield BLANK
    if content.get("unchanged"):
        yield text("It was already placed, so nothing has changed.")
    elif dry_run or not segments:
        yield text("Nothing was booked.")
    else:
        yield text(f"Committed at {count(len(segments), 'provider')}.")


def status(content: Mapping[str, Any]) -> View:
    """Each service's segments, and any unfinished reservations."""
    services = content["services"]
    yield text((count(len(services), "service"), "bold"))
    rows = [
        (name, provider, _segment(vnfs))
        for name, service in services.items()
        for provider, vnfs in service["providers"].items()
    ]
    yield from table(("Service", "Provider", "Segment"), rows)
    for pending in content["unsettled"]:
        warning = f"{pending['service']} is unfinished at {format_list(pending['providers'])}"
        advice = "; if no broker is working on it, run `nfv-place broker recover`."
        yield text((warning, "yellow"), advice)


def _segment(vnfs: Sequence[str]) -> str:
    return ", ".join(vnfs) or "(transit)"
