"""The page's markup, style and scripts, joined into one document that loads nothing else."""

import json
from base64 import b64encode
from collections.abc import Mapping
from hashlib import sha256
from importlib.resources import files
from string import Template
from typing import Any

# In the order in which they build on each other.
SCRIPTS = (
    "elements",
    "figures",
    "estate",
    "selection",
    "summary",
    "services",
    "map-labels",
    "map-camera",
    "map",
    "graph-layout",
    "graph",
    "costs",
    "sites",
    "start",
)


def report_page(content: Mapping[str, Any]) -> bytes:
    """A page that holds what `describe_plan` gave, and works offline."""
    return _page({"content": content}, connect="'none'").encode()


def live_page(route: str, refresh_seconds: float = 5) -> str:
    """A page with no data, which keeps fetching what `describe_ledger` gives from `route`.

    When the route answers 401, the page asks for a bearer token and keeps it in memory alone.
    """
    return _page({"route": route, "refresh_seconds": refresh_seconds}, connect="'self'")


def _page(source: Mapping[str, Any], connect: str) -> str:
    style = _static("style.css")
    script = '"use strict";\n' + "\n".join(_static(f"{name}.js") for name in SCRIPTS)
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        f"connect-src {connect}; img-src data:; base-uri 'none'; form-action 'none'"
    )
    # With no "<" in it, no name can end the element that holds the data.
    data = json.dumps(source, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    markup = Template(_static("page.html"))
    return markup.substitute(policy=policy, style=style, source=data, script=script)


def _static(name: str) -> str:
    return (files("nfv_placer.report") / "static" / name).read_text("utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"
