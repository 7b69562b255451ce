"""What a broker has placed, and with whom."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.console import RenderableType

from nfv_placer.cli.views import plan as plan_view
from nfv_placer.cli.views.layout import BLANK, count, table, text
from nfv_placer.model.formatting import format_list
from nfv_placer.model.plan_format import plan_from_dict


def result(name: str, content: Mapping[str, Any], dry_run: bool) -> Iterator[RenderableType]:
    shares = content["providers"]
    if "services" in content:
        yield from plan_view.render(plan_from_dict(dict(content)))
    else:
        verdict = (
            ("shared out", "green") if shares else ("no chain of providers takes it all", "red")
        )
        yield text((name, "bold"), "  ", verdict)
    yield from table(
        ("Provider", "Segment"), [(key, _segment(vnfs)) for key, vnfs in shares.items()]
    )
    yield BLANK
    if content.get("unchanged"):
        yield text("It was placed already, and nothing has changed.")
    elif dry_run or not shares:
        yield text("Nothing was booked.")
    else:
        yield text(f"Committed at {count(len(shares), 'provider')}.")


def status(content: Mapping[str, Any]) -> Iterator[RenderableType]:
    services = content["services"]
    yield text((count(len(services), "service"), "bold"))
    rows = [
        (name, provider, _segment(vnfs))
        for name, service in services.items()
        for provider, vnfs in service["providers"].items()
    ]
    yield from table(("Service", "Provider", "Segment"), rows)
    for deal in content["unsettled"]:
        yield text(
            (f"{deal['service']} is unsettled at {format_list(deal['providers'])}", "yellow"),
            "; unless a broker is at work on it, run `nfv-place broker recover`.",
        )


def _segment(vnfs: Sequence[str]) -> str:
    return ", ".join(vnfs) or "(transit)"
