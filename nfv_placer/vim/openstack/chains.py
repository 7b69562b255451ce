"""Port chains. Two cannot share a classifier or their groups, so one that changes is rewired."""

from collections.abc import Callable, Mapping

from nfv_placer.vim.driver import VimError
from nfv_placer.vim.openstack.cloud import Cloud
from nfv_placer.vim.openstack.direct import build
from nfv_placer.vim.openstack.parts import Part, resolved
from nfv_placer.vim.openstack.survey import Found, Wiring, wiring_of


def build_chains(
    cloud: Cloud,
    parts: Mapping[str, Part],
    ids: dict[str, str],
    found: list[Found],
    note: Callable[[str], None],
) -> None:
    chains = {key: part for key, part in parts.items() if part.kind == "sfc_port_chain"}
    links = {key: part for key, part in parts.items() if not part.in_stack and key not in chains}
    build(cloud, links, ids)
    running = [each for each in found if each.kind == "sfc_port_chain"]
    for key, part in chains.items():
        wanted = resolved(part.properties, ids.__getitem__)
        groups, classifiers = wanted["port_pair_groups"], wanted.get("flow_classifiers", [])
        alike = (each for each in running if each.thing.port_pair_groups == groups)
        chain = next(alike, None) or next((each for each in running if each.key == key), None)
        if chain is None:
            ids.pop(key, None)
            bare = {name: value for name, value in wanted.items() if name != "flow_classifiers"}
            build(cloud, {key: part._replace(properties=bare)}, ids)
            with cloud.calling("read a port chain"):
                chain = Found(part.kind, key, cloud.api.network.get_sfc_port_chain(ids[key]))
        else:
            running.remove(chain)
            ids[key] = chain.id
        if not rewire(cloud, chain, Wiring(chain.id, tuple(groups), tuple(classifiers)), found):
            note(
                f"port chain {chain.thing.name} needs a flow classifier from you: Neutron lets "
                "only one chain match all traffic, and another does"
            )


def rewire(cloud: Cloud, chain: Found, wanted: Wiring, found: list[Found]) -> bool:
    """False if Neutron refused our classifiers. Those that the user added stay on the chain."""
    present = wiring_of(chain, found)
    if (present.groups, set(present.classifiers)) == (wanted.groups, set(wanted.classifiers)):
        return True
    theirs = [each for each in chain.thing.flow_classifiers if each not in present.classifiers]

    def update(classifiers: list[str]) -> None:
        with cloud.calling(f"update port chain {chain.thing.name}"):
            cloud.api.network.update_sfc_port_chain(
                chain.id, port_pair_groups=list(wanted.groups), flow_classifiers=classifiers
            )

    try:
        update([*wanted.classifiers, *theirs])
    except VimError as error:
        if "conflicts with Flow Classifier" not in error.detail:
            raise
        update(theirs)
        return bool(theirs)
    return True
