"""Places an NSD that is onboarded in Open Baton, and launches it as one record over its PoPs."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from nfv_placer.deployment.booking import book
from nfv_placer.deployment.context import DeploymentContext
from nfv_placer.deployment.errors import DeploymentError, UnknownServiceError
from nfv_placer.deployment.reconcile import remove
from nfv_placer.model.errors import InputError, did_you_mean
from nfv_placer.model.formatting import format_list
from nfv_placer.model.ignored import refuse_ignored
from nfv_placer.model.infrastructure import Site
from nfv_placer.model.plan import Plan
from nfv_placer.planner import place
from nfv_placer.vim import VimError
from nfv_placer.vim.openbaton import records
from nfv_placer.vim.openbaton.client import SETTINGS, Json, NfvoClient, NotFoundError
from nfv_placer.vim.openbaton.onboarded import pops_of, service_of, sites_of_one_nfvo

# The kind of memo that logs a launch: the NFVO, the NSD, its earlier records, and then ours.
_MEMO = "openbaton"


class LaunchResult(NamedTuple):
    """A launch. `pops` is empty if the service does not fit; a dry run has no `record_id`."""

    name: str
    plan: Plan
    pops: records.Pops
    record_id: str | None = None


def launch(
    context: DeploymentContext,
    nsd_id: str,
    *,
    site: str | None = None,
    name: str | None = None,
    overlays: Iterable[str] = (),
    dry_run: bool = False,
    fail_on_ignored: bool = False,
    **planning: Any,
) -> LaunchResult:
    """Book an onboarded NSD and launch it. Idempotent: a repeat completes an interrupted launch.

    Args:
        context: The ledger, infrastructure and tenant.
        nsd_id: The NSD's id in Open Baton.
        site: A site of the NFVO to use, if the infrastructure has several NFVOs.
        name: The service's name in the ledger. The default is the NSD's.
        overlays: Files to lay over the NSD, as with `--with`.
        dry_run: Only plan.
        fail_on_ignored: Book nothing if the service has an entry under `ignored`.
        **planning: Passed to the planner.

    Raises:
        UnsupportedRuleError: Open Baton cannot enforce a demand or rule. Nothing is booked.
        DeploymentError: The launch failed.
    """
    sites = sites_of_one_nfvo(context.infrastructure, site)
    client = NfvoClient(sites[0].name, sites[0].vim.settings)
    client.credentials()
    try:
        nsd = client.get("ns-descriptors", nsd_id)
    except NotFoundError as error:
        if "ns-descriptors" not in error.call:
            raise
        raise InputError(f"project {client.project} at {client.url} has no NSD {nsd_id}") from None
    service = service_of(nsd, sites, overlays)
    service = replace(service, name=name or service.name)
    for warning in service.warnings:
        context.report(warning)
    if fail_on_ignored:
        refuse_ignored([service])
    with context.lock(_MEMO, [(context.tenant, service.name)]):
        is_new = context.record(service.name) is None
        if dry_run and is_new:
            plan = place(
                [service], context.infrastructure, usage=context.ledger.usage(), **planning
            )
        else:
            plan = book(context, [service], **planning).plan
        placement = plan.admitted.get(service.name)
        pops = pops_of(placement, context.infrastructure, service) if placement else {}
        if dry_run or not pops:
            return LaunchResult(service.name, plan, pops)
        record_id = _run(context, client, sites[0], service.name, nsd_id, pops, is_new)
        return LaunchResult(service.name, plan, pops, record_id)


def terminate(context: DeploymentContext, name: str) -> None:
    """Delete the record that `launch` made, and free its bookings. The NSD stays."""
    with context.lock(_MEMO, [(context.tenant, name)]):
        with context.ledger.reading() as view:
            memo = view.memo(_MEMO, context.tenant, name)
            known = [key for _, key in view.memos(_MEMO, context.tenant)]
        if memo is None:
            cause = f"`openbaton launch` has launched nothing called '{name}'"
            raise UnknownServiceError(cause + did_you_mean(name, known))
        _terminate(context, NfvoClient(memo["site"], memo["settings"]), name, memo)


def _run(
    context: DeploymentContext,
    client: NfvoClient,
    site: Site,
    name: str,
    nsd_id: str,
    pops: records.Pops,
    is_new: bool,
) -> str:
    save = partial(context.ledger.set_memo, _MEMO, context.tenant, name)
    memo = context.ledger.memo(_MEMO, context.tenant, name)
    ran_before = not is_new and memo is not None and memo.get("active", False)
    try:
        pop_ids = records.pop_ids(client, pops)
        if memo is None or (record_id := _our_record(client, memo)) is None:
            settings = {key: value for key, value in site.vim.settings.items() if key in SETTINGS}
            earlier = [each["id"] for each in records.records_of(client, nsd_id)]
            memo = {"site": site.name, "settings": settings, "nsd": nsd_id, "earlier": earlier}
            save(memo := memo | {"pops": pop_ids})
            context.report(
                f"launching {name} at {format_list(sorted({pop for (pop,) in pops.values()}))}"
            )
            record_id = records.launch(client, nsd_id, pops)["id"]
            save(memo := memo | {"record": record_id})
        records.await_active(client, record_id, pop_ids)
    except VimError as error:
        if ran_before:
            raise DeploymentError(f"{error}\n'{name}' is left as it was.") from error
        try:
            _terminate(context, client, name, memo)
        except VimError as second:
            advice = f"'{name}' is still booked; run `nfv-place openbaton terminate` later."
            raise DeploymentError(f"{error}\n{second}\n{advice}") from error
        raise DeploymentError(f"{error}\nNothing runs, and nothing is booked.") from error
    save(memo | {"record": record_id, "active": True})
    return str(record_id)


def _our_record(client: NfvoClient, memo: Json) -> str | None:
    """The id of our record. Records have no labels, so a lost id is found from the PoPs."""
    launched = records.records_of(client, memo["nsd"])
    if "record" in memo:
        return next((each["id"] for each in launched if each["id"] == memo["record"]), None)
    new = [each for each in launched if each["id"] not in memo["earlier"]]
    ours = [each["id"] for each in new if records.may_be_at(each, memo["pops"])]
    if len(ours) > 1:
        detail = f"any of {format_list(ours)} may be ours; delete the one that is, and try again"
        raise VimError(client.site, "find the record", detail)
    return next(iter(ours), None)


def _terminate(
    context: DeploymentContext, client: NfvoClient, name: str, memo: Json | None
) -> None:
    if memo is not None and (record_id := _our_record(client, memo)) is not None:
        records.terminate(client, record_id)
    booked = context.record(name)
    if booked is not None and booked.state == "booked":
        remove(context, name)
    context.ledger.set_memo(_MEMO, context.tenant, name, None)
