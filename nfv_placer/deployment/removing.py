"""Takes a service away, from every site and from the ledger."""

from dataclasses import replace

from nfv_placer.deployment.context import Context
from nfv_placer.deployment.errors import DeploymentError
from nfv_placer.deployment.settling import recover, settle, sweep


def remove(context: Context, name: str) -> None:
    """Delete what runs, and free the bookings. A shared instance goes with its last tenant.

    It also releases a booking or a reservation. If a VIM fails, the service stays, as "removing".
    """
    with context.ledger.writing() as writer:
        record = context.find(writer, name)
        context.check_sites(writer, context.lost)
        if at_no_vim := record.state != "active" and record.doing is None:
            writer.drop(record)
    if at_no_vim:
        instances = record.plan_content["instances"]
        failures = sweep(context, owners=instances) if instances else []
    else:
        failures = _dismantle(context, name)
    if failures:
        advice = "Run `nfv-place remove` again, or give a site up with --lost SITE."
        with context.ledger.reading() as view:
            if view.record(context.tenant, name) is None:
                advice = f"'{name}' itself is removed. Run `nfv-place remove --leftovers` later."
        raise DeploymentError("\n".join([*failures, advice]))


def _dismantle(context: Context, name: str) -> list[str]:
    with context.exclusively("service", [(context.tenant, name)]):
        with context.ledger.writing() as writer:
            record = writer.record(context.tenant, name)
            if record is None:
                return []
            parts = {part.label: part for part in (*record.touched, *record.parts)}
            intent = replace(
                record,
                state="gone",
                doing="removing",
                error=None,
                expires_at=None,
                claim={},
                parts=(),
                touched=tuple(parts.values()),
            )
            intent = writer.save(intent)
        return settle(context, intent).failures


def clear_leftovers(context: Context) -> None:
    """Try again to delete every leftover, at sites that were given up too."""
    recover(context, failed=False)
    if failures := sweep(context, failed=True, lost=True):
        raise DeploymentError("\n".join(failures))
