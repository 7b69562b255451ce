"""The traffic and compute that a service needs, from its endpoints' rates and ϕ.

The checker does not use this module: it derives the same figures by itself.
"""

from typing import NamedTuple

from nfv_placer.model.errors import InputError
from nfv_placer.model.resources import Resources
from nfv_placer.model.service import Link, Service, Vdu, Vnf


class Traffic(NamedTuple):
    """Mbps on each link, in the service's order, and into each VNF."""

    links: tuple[float, ...]
    inbound: dict[str, float]


class Server(NamedTuple):
    """One instance of a VDU. Each server is placed on one host."""

    name: str
    vdu: str
    size: Resources
    flavour: str | None = None
    volume_mib: float = 0.0

    @property
    def host_size(self) -> Resources:
        """What it takes of its host: its size without its volumes."""
        return self.size.without_storage(self.volume_mib)


def traffic_of(service: Service) -> Traffic:
    """Propagate the endpoints' rates through the service graph, in topological order.

    The service must have no open decompositions.

    Raises:
        InputError: The graph has a cycle that no fixed bandwidth breaks.
    """
    links, vnfs = service.links, service.vnfs
    inbound = dict.fromkeys(vnfs, 0.0)
    awaited = dict.fromkeys(vnfs, 0)
    scaled_from: dict[str, list[int]] = {}
    mbps = [0.0] * len(links)
    known = []
    for index, link in enumerate(links):
        if link.target in awaited:
            awaited[link.target] += 1
        if link.bandwidth_mbps is not None:
            mbps[index] = link.bandwidth_mbps
            known.append(index)
        elif link.source in vnfs:
            scaled_from.setdefault(link.source, []).append(index)
        else:
            rate = service.endpoints[link.source].rate_mbps
            mbps[index] = rate if link.phi is None else rate * link.phi
            known.append(index)
    for name, count in awaited.items():
        if not count:
            known += scaled_from.get(name, ())
    # `known` grows as each VNF's inbound traffic becomes complete.
    for index in known:
        name = links[index].target
        if name not in awaited:
            continue
        inbound[name] += mbps[index]
        awaited[name] -= 1
        if not awaited[name]:
            for onward in scaled_from.get(name, ()):
                phi = links[onward].phi
                mbps[onward] = inbound[name] * (vnfs[name].phi if phi is None else phi)
                known.append(onward)
    if len(known) < len(links):
        raise _cycle_error([links[index] for index in sorted({*range(len(links))} - {*known})])
    return Traffic(tuple(mbps), inbound)


def _cycle_error(stuck: list[Link]) -> InputError:
    into = {link.target: link for link in stuck}
    trail = [stuck[0].source]
    while (previous := into[trail[-1]].source) not in trail:
        trail.append(previous)
    cycle = [previous, *reversed(trail[trail.index(previous) :])]
    return InputError(
        f"traffic goes round the cycle {' -> '.join(cycle)}; "
        "give one of its links a fixed bandwidth",
        into[previous].origin,
    )


def cpu_per_gbps(vnf: Vnf) -> float:
    """The vCPUs that a VNF needs per Gbit/s of inbound traffic."""
    return vnf.cpu_per_gbps if vnf.packets is None else vnf.packets.cpu_per_gbps


def servers_of(vnf: Vnf, inbound_mbps: float) -> list[Server]:
    """A VNF's servers, which share the CPU for its traffic evenly. Unknown sizes count as 0."""
    extra = cpu_per_gbps(vnf) * inbound_mbps / 1000
    if len(vnf.vdus) == 1 and (only := vnf.vdus[0]).count == 1:
        return [Server(only.name, only.name, _size(only, extra), only.flavour, only.volume_mib)]
    if extra:
        extra /= sum([vdu.count for vdu in vnf.vdus]) or 1
    return [
        Server(
            vdu.name if vdu.count == 1 else f"{vdu.name}-{replica}",
            vdu.name,
            _size(vdu, extra),
            vdu.flavour,
            vdu.volume_mib,
        )
        for vdu in vnf.vdus
        for replica in range(vdu.count)
    ]


def _size(vdu: Vdu, extra_cpu: float) -> Resources:
    cpu = (vdu.cpu or 0.0) + extra_cpu
    memory, storage = vdu.memory_mib or 0.0, vdu.storage_mib
    if vdu.min_memory_mib or vdu.min_disk_mib:
        memory = max(memory, vdu.min_memory_mib)
        storage = max(storage, vdu.min_disk_mib + vdu.volume_mib)
    return Resources(cpu, memory, storage, named=vdu.resources)
