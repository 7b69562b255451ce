"""Writes a service's placement as the config of `osm ns-create`, for use with its original NSD."""

from collections.abc import Iterator, Sequence

from nfv_placer.fragments import notices, settings
from nfv_placer.fragments.fragment import Fragment
from nfv_placer.fragments.serialisation import as_yaml, non_empty
from nfv_placer.fragments.writers import ServiceWriter
from nfv_placer.model.formatting import format_list


def _render(fragments: Sequence[Fragment]) -> bytes:
    members = []
    # By network, then by VIM account.
    networks: dict[str, dict[str, str]] = {}
    unnamed = False
    for fragment in fragments:
        account = settings.site_alias(fragment.site, "vim_account")
        members += [
            {"member-vnf-index": vnf.vendor.get("member_index", name), "vim_account": account}
            for name, vnf in fragment.vnfs.items()
        ]
        existing = settings.networks_of(fragment)
        for name, vim_name in existing.items():
            # OSM refuses a name that is not in the NSD.
            written = fragment.networks[name].written
            if written in fragment.vendor.get("networks", ()) and written and vim_name:
                networks.setdefault(written, {})[account] = vim_name
        missing = list(notices.missing_transit(fragment, existing))
        unnamed |= bool(missing)
        notices.warn(fragment.name, [*missing, *_caveats(fragment)])
    config = non_empty(
        vnf=members,
        vld=[{"name": name, "vim-network-name": each} for name, each in networks.items()],
        # If all networks between the sites exist, no WAN infrastructure manager (WIM) is needed.
        wim_account=False if len(fragments) > 1 and not unnamed else None,
    )
    return as_yaml(config)


def _caveats(fragment: Fragment) -> Iterator[str]:
    yield from notices.left_to_orchestrator(fragment, "OSM")
    vnfs = fragment.vnfs.values()
    yield from notices.vendor_sizes(
        (vnf for vnf in vnfs if "member_index" in vnf.vendor), "the VNFD in OSM"
    )
    if unindexed := [vnf.name for vnf in vnfs if "member_index" not in vnf.vendor]:
        yield f"the NSD in OSM must have a member of each of these names: {format_list(unindexed)}"
    if shared := [vnf.name for vnf in vnfs if vnf.uses]:
        yield f"OSM shares no instance, so it starts its own for {format_list(shared)}"


WRITER = ServiceWriter(".osm.yaml", _render)
