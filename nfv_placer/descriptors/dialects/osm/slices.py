"""Reads an OSM network slice template (NST) as one service. A VNF's name is `SUBNET.INDEX`."""

from nfv_placer.descriptors.dialects.builder import VendorBuilder
from nfv_placer.descriptors.dialects.osm import keys
from nfv_placer.descriptors.dialects.osm.common import OsmCatalogue, by_id, referred_to
from nfv_placer.descriptors.dialects.osm.networks import link_settings
from nfv_placer.descriptors.dialects.osm.nsd import NsdReader, network_of_link
from nfv_placer.descriptors.dialects.osm.parameters import apply_to_subnet
from nfv_placer.documents import Table
from nfv_placer.model.service import Service, Vnf


def read_slice(builder: VendorBuilder, nst: Table) -> Service:
    """The slice's subnets, joined by its virtual links."""
    builder.account(nst.text("id"), nst, keys.SLICE)
    subnets, catalogue = by_id(nst, "netslice-subnet"), OsmCatalogue(builder)
    joined: dict[str, dict[str, str]] = {name: {} for name in subnets}
    for name, link in by_id(nst, "netslice-vld").items():
        settings = link_settings(builder.ignore, link, Table(), Table())
        builder.add_network(network_of_link(name, link), link, settings)
        for end in link.sequence("nss-connection-point-ref").tables():
            referred_to(subnets, end, "nss-ref")
            joined[end.text("nss-ref")][end.text("nsd-connection-point-ref")] = name
    for name, subnet in subnets.items():
        identifier = subnet.text("nsd-ref")
        builder.enter_nested(name, identifier, (), subnet.origin)
        if subnet.flag("is-shared-nss", False):
            text = f"{name} is placed and booked for this slice alone, and not shared with others"
            builder.ignore(subnet.origin_of("is-shared-nss"), text)
        if found := catalogue.find("nsd", identifier):
            builder.warnings += found[1].document.warnings
            NsdReader(builder, catalogue, found[0], f"{name}.").read(subnet, joined[name])
        else:
            text = f"the NSD {identifier} was not found, so the subnet {name} stands as one VNF"
            builder.warn(subnet.origin, f"{text}; pass its folder with --catalog")
            builder.add_vnf(Vnf(name, origin=subnet.origin), {"connections": joined[name]})
    service = builder.service(nst.text("name", "") or nst.text("id"))
    for name, subnet in subnets.items():
        if parameters := subnet.table("instantiation-parameters"):
            service = apply_to_subnet(service, name, parameters, if_known=True)
    return service
