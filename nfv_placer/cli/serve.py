"""The commands that run an HTTP server: serve and provider."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from nfv_placer.cli import options
from nfv_placer.cli.inputs import read_bookings, read_infrastructure
from nfv_placer.cli.options import PATH, POSITIVE, option, option_group
from nfv_placer.cli.terminal import print_json
from nfv_placer.model.errors import InputError

if TYPE_CHECKING:
    from nfv_placer.server.settings import ServerSettings

SERVE_EXAMPLES = """\b
Examples:
  nfv-place serve --infra sites.yaml --state state.db --port 8484
  nfv-place serve --infra sites.yaml --host 0.0.0.0 --access access.yaml --tls-cert server.pem
"""

_FILE = click.Path(exists=True, dir_okay=False)

# The arguments of `read_settings`.
serving = option_group(
    "serving",
    options.infra,
    options.state,
    option("--host ADDRESS", "Default: 127.0.0.1. Any other address needs a token."),
    option("--port N", "Default: 8484. 0 picks a free port.", click.IntRange(0, 65535)),
    option(
        "--access FILE",
        "The tenants' tokens and OAuth2 clients. The operator's token is $NFV_PLACE_TOKEN.",
        PATH,
        envvar="NFV_PLACE_ACCESS",
    ),
    option("--tls-cert", "Serve HTTPS with this PEM certificate chain.", _FILE),
    option("--tls-key", "The private key, if it is in a separate file.", _FILE),
    option("--tls-client-ca", "Require client certificates signed by this CA.", _FILE),
    option(
        "--workers N", "Planning processes. Default: one per core, up to 8.", click.IntRange(1, 256)
    ),
    option(
        "--queue N",
        "The limit on waiting requests, and on each tenant's unfinished jobs. Default: 128.",
        click.IntRange(0),
    ),
    option("--max-body MIB", "The largest request body. Default: 16.", POSITIVE, "max_body_mib"),
    option(
        "--max-time-limit SECONDS", "The largest time_limit of a request. Default: 300.", POSITIVE
    ),
    option(
        "--grace SECONDS",
        "On shutdown, how long to wait for requests, and then for jobs. Default: 30.",
        click.IntRange(0),
    ),
)


def read_settings(
    infra: str | None, state: str | None, access: str | None, **given: Any
) -> "ServerSettings":
    """The server's settings. Options that were not given keep their defaults."""
    from nfv_placer.ledger import locate
    from nfv_placer.server.auth import read_access
    from nfv_placer.server.settings import ServerSettings

    explicit = {name: value for name, value in given.items() if value is not None}
    return ServerSettings(
        read_infrastructure(infra), locate(state), read_access(access), **explicit
    )


@click.command(epilog=SERVE_EXAMPLES)
@serving
def serve_command(serving: dict[str, Any]) -> None:
    """Plan, book and deploy over HTTP, and answer a VNF manager's ETSI SOL003 grant requests.

    The root URL shows the ledger as a live page. SIGTERM or Ctrl-C stops the server gracefully.
    """
    settings = read_settings(**serving)

    from nfv_placer.server.listener import run_server

    run_server(settings)


PROVIDER_EXAMPLES = """\b
Examples:
  nfv-place provider nord.yaml --infra sites.yaml --state state.db --show
  nfv-place provider nord.yaml --infra sites.yaml --state state.db --access brokers.yaml
"""


@click.command(epilog=PROVIDER_EXAMPLES)
@click.argument("policy_file", metavar="POLICY", type=PATH)
@option("--show", "Print the advertisement and exit.", name="show_only")
@serving
def provider_command(policy_file: str, show_only: bool, serving: dict[str, Any]) -> None:
    """Serve one provider's advertisement, and accept segments of services from its brokers.

    POLICY says what the advertisement discloses. The brokers are the tenants in the --access file.
    """
    from nfv_placer.federation.provider.policy import load_policy

    if show_only:
        from nfv_placer.federation.provider.advertisement import advertise
        from nfv_placer.ledger import read_usage

        infrastructure, state = read_infrastructure(serving["infra"]), serving["state"]
        usage = read_bookings(state) if state else read_usage(None)
        advertisement = advertise(load_policy(policy_file, infrastructure), infrastructure, usage)
        print_json(advertisement.model_dump(mode="json", exclude_defaults=True))
        return
    if serving["access"] is None:
        raise InputError("a provider accepts segments only from known brokers; pass --access FILE")
    settings = read_settings(**serving)
    policy = load_policy(policy_file, settings.infrastructure)

    from nfv_placer.server.listener import run_server

    run_server(replace(settings, routes=("federation",), policy=policy))
