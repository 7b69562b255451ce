"""`nfv-place serve`."""

from typing import TYPE_CHECKING, Any

import click

from nfv_placer.cli import options
from nfv_placer.cli import state as ledger
from nfv_placer.cli.inputs import read_infrastructure

if TYPE_CHECKING:
    from nfv_placer.server.runtime.settings import Settings

EXAMPLES = """\b
Examples:
  nfv-place serve --infra sites.yaml --state state.db --port 8484
  nfv-place serve --infra sites.yaml --host 0.0.0.0 --access access.yaml --tls-cert server.pem
"""

_FILE = click.Path(exists=True, dir_okay=False)

# For `read_settings`.
serving = options.bundle(
    "serving",
    options.infra,
    ledger.state,
    click.option("--host", metavar="ADDRESS", help="Default: 127.0.0.1. Any other needs a token."),
    click.option(
        "--port", metavar="N", type=click.IntRange(0, 65535), help="Default: 8484. 0 picks one."
    ),
    click.option(
        "--access",
        metavar="FILE",
        type=options.PATH,
        envvar="NFV_PLACE_ACCESS",
        help="Tenants' tokens and OAuth2 clients. The operator's token is $NFV_PLACE_TOKEN.",
    ),
    click.option("--tls-cert", type=_FILE, help="Serve HTTPS with this PEM certificate chain."),
    click.option("--tls-key", type=_FILE, help="Its key, if that is in a file of its own."),
    click.option("--tls-client-ca", type=_FILE, help="Require client certificates signed by this."),
    click.option(
        "--workers",
        metavar="N",
        type=click.IntRange(1, 256),
        help="Planning processes. Default: one a core, up to 8.",
    ),
    click.option(
        "--queue",
        metavar="N",
        type=click.IntRange(0),
        help="Requests that may wait, and jobs that a tenant may have unfinished. Default: 128.",
    ),
    click.option(
        "--max-body",
        "max_body_mib",
        metavar="MIB",
        type=options.Positive(),
        help="The largest request. Default: 16.",
    ),
    click.option(
        "--max-time-limit",
        metavar="SECONDS",
        type=options.Positive(),
        help="The longest solve that may be asked for. Default: 300.",
    ),
    click.option(
        "--grace",
        metavar="SECONDS",
        type=click.IntRange(0),
        help="How long requests, and then jobs, may take to finish on stopping. Default: 30.",
    ),
)


def read_settings(
    infra: str | None, state: str | None, access: str | None, **given: Any
) -> "Settings":
    from nfv_placer.ledger import locate
    from nfv_placer.server.runtime.access import read_access
    from nfv_placer.server.runtime.settings import Settings

    stated = {name: value for name, value in given.items() if value is not None}
    return Settings(read_infrastructure(infra), locate(state), read_access(access), **stated)


@click.command("serve", epilog=EXAMPLES)
@serving
def command(serving: dict[str, Any]) -> None:
    """Plan, book and deploy over HTTP, and grant a VNF manager's requests by ETSI SOL003.

    The server's own address shows the ledger as a live page. SIGTERM or Ctrl-C stops it gracefully.
    """
    settings = read_settings(**serving)

    from nfv_placer.server.runtime.running import serve

    serve(settings)
