"""`nfv-place provider`."""

from dataclasses import replace
from typing import Any

import click

from nfv_placer.cli import options
from nfv_placer.cli.inputs import read_bookings, read_infrastructure
from nfv_placer.cli.serve import read_settings, serving
from nfv_placer.cli.terminal import print_json
from nfv_placer.model.errors import InputError

EXAMPLES = """\b
Examples:
  nfv-place provider nord.yaml --infra sites.yaml --state state.db --show
  nfv-place provider nord.yaml --infra sites.yaml --state state.db --access brokers.yaml
"""


@click.command("provider", epilog=EXAMPLES)
@click.argument("policy_file", metavar="POLICY", type=options.PATH)
@click.option("--show", is_flag=True, help="Print the advertisement, and serve nothing.")
@serving
def command(policy_file: str, show: bool, serving: dict[str, Any]) -> None:
    """Serve one provider's advertisement, and take segments of services from its brokers.

    POLICY says what is shown. The brokers are the tenants of the --access file.
    """
    from nfv_placer.federation.provider.policy import load_policy

    if show:
        from nfv_placer.federation.provider.advertising import advertise
        from nfv_placer.ledger import read_usage

        infrastructure, state = read_infrastructure(serving["infra"]), serving["state"]
        usage = read_bookings(state) if state else read_usage(None)
        shown = advertise(load_policy(policy_file, infrastructure), infrastructure, usage)
        print_json(shown.model_dump(mode="json", exclude_defaults=True))
        return
    if serving["access"] is None:
        raise InputError("a provider takes segments only from brokers it knows; pass --access FILE")
    settings = read_settings(**serving)
    policy = load_policy(policy_file, settings.infrastructure)

    from nfv_placer.server.runtime.running import serve

    serve(replace(settings, routes=("federation",), policy=policy))
