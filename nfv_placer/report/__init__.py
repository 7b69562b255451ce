"""Shows a plan, or a ledger's bookings, as one HTML page.

`content` converts the model to JSON values, and the scripts in `static` draw them. A report embeds
those values. The live page fetches them from the server.
"""

import json
from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from importlib.resources import files
from string import Template
from typing import Any

from nfv_placer.report.content import describe_ledger, describe_plan

__all__ = ["describe_ledger", "describe_plan", "live_page", "report_page"]


# The scripts in `static`, in dependency order.
SCRIPTS = (
    *("elements", "numbers", "data", "selection", "summary", "services"),
    *("map-labels", "map-camera", "map", "graph-layout", "graph", "costs", "sites", "main"),
)


def report_page(content: Mapping[str, Any]) -> bytes:
    """An offline page that shows `content`, the result of `describe_plan`."""
    return _page({"content": content}, connect="'none'").encode()


def live_page(route: str, refresh_seconds: float = 5) -> str:
    """A page with no data that polls `route` for the result of `describe_ledger`.

    If the route answers 401, the page asks for a bearer token, which it keeps only in memory.
    """
    return _page({"route": route, "refresh_seconds": refresh_seconds}, connect="'self'")


def _page(source: Mapping[str, Any], connect: str) -> str:
    style = _static("style.css")
    script = '"use strict";\n' + "\n".join(_static(f"{name}.js") for name in SCRIPTS)
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        f"connect-src {connect}; img-src data:; base-uri 'none'; form-action 'none'"
    )
    # Escaping "<" prevents a name from closing the script element that holds the data.
    data = json.dumps(source, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    markup = Template(_static("page.html"))
    return markup.substitute(policy=policy, style=style, source=data, script=script)


def _static(name: str) -> str:
    return (files("nfv_placer.report") / "static" / name).read_text("utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
