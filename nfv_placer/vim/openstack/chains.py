"""Port chains, which are the one thing that is broken before it is made.

Neutron lets no two chains match the same traffic, and an update jumbles the order of a chain's
groups. So a chain is replaced, and its resource's id holds all that an undo needs to restore it.
"""

from collections.abc import Callable, Mapping

from nfv_placer.vim.driver import VimError
from nfv_placer.vim.openstack.cloud import Cloud
from nfv_placer.vim.openstack.direct import demolish
from nfv_placer.vim.openstack.parts import Part, description_of, resolved
from nfv_placer.vim.openstack.survey import Found, Wiring, wiring_of


def chains_in(parts: Mapping[str, Part], ids: Mapping[str, str]) -> dict[str, Wiring]:
    chains = {}
    for part in parts.values():
        if part.kind == "sfc_port_chain":
            wanted = resolved(part.properties, ids.__getitem__)
            classifiers = sorted(wanted.get("flow_classifiers", ()))
            chains[wanted["name"]] = Wiring(tuple(wanted["port_pair_groups"]), tuple(classifiers))
    return chains


def set_chains(
    cloud: Cloud,
    label: str,
    wanted: Mapping[str, Wiring],
    found: list[Found],
    note: Callable[[str], None] = lambda text: None,
) -> None:
    """Make these, by name, the label's only chains. Classifiers that the user added are kept."""
    running, going, theirs = {}, [], {}
    for chain in found:
        if chain.kind == "sfc_port_chain":
            name, wiring = chain.thing.name, wiring_of(chain, found)
            theirs[name] = [e for e in chain.thing.flow_classifiers if e not in wiring.classifiers]
            if name in wanted and wanted[name].groups == wiring.groups:
                running[name] = chain.thing
            else:
                going.append(chain)
    demolish(cloud, going)
    neutron = cloud.api.network
    for name, (groups, ours) in wanted.items():
        added = theirs.get(name, [])
        with cloud.calling(call := f"create port chain {name}"):
            thing = running.get(name) or neutron.create_sfc_port_chain(
                name=name,
                description=description_of(label),
                port_pair_groups=list(groups),
                flow_classifiers=added,
            )
        if {*ours, *added} == set(thing.flow_classifiers):
            continue
        try:
            with cloud.calling(call):
                neutron.update_sfc_port_chain(thing.id, flow_classifiers=[*ours, *added])
        except VimError as error:
            if "conflicts with Flow Classifier" not in error.detail:
                raise
            with cloud.calling(call):
                neutron.update_sfc_port_chain(thing.id, flow_classifiers=added)
            if not added:
                note(
                    f"port chain {name} needs a flow classifier from you: ours matches all "
                    "traffic, and Neutron lets no two chains match the same"
                )
