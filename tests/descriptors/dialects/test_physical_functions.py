"""A physical network function (PNF) becomes an endpoint once an overlay gives its location."""

import pytest

import nfv_placer
from nfv_placer.fragments import cut
from tests.descriptors.dialects.samples import (
    ignored,
    link,
    node,
    plan,
    read,
    save,
    sites_of,
    template,
    traffic,
    vnf,
    warned,
)
from tests.descriptors.dialects.test_osm import BESIDE, CABLE, SITES, sol006
from tests.descriptors.dialects.test_sol001_nsd import VNFDS

WIRED = {
    "radio": node("PNF", ("virtual_link", "wire")),
    "a": vnf("box-id", "wire"),
    "wire": link(10**6, latency="5 ms"),
}
JOINED = {"id": "radio", "virtual-link-connectivity": [{"virtual-link-profile-id": "data"}]}
OSM = sol006({"df": [{"id": "fast", "qos": {"latency": 5}}]}, {"pnf-profile": [JOINED]})


def at(location, **more):
    return {"node_templates": {"radio": {"properties": {"location": location, **more}}}}


def path(*stops):
    nodes = {"wire": link(10**6)}
    for name in stops:
        port = f"{name}_port"
        nodes[name] = node("PNF", ("link", port)) if name == "radio" else vnf("box-id", port)
        nodes[port] = node("Forwarding", ("virtual_link", "wire"))
        nodes[f"at_{name}"] = node("NfpPositionElement", ("profile_element", port))
        nodes[f"to_{name}"] = node("NfpPosition", ("element", f"at_{name}"))
    nodes["path"] = node("NFP", *(("nfp_position", f"to_{name}") for name in stops))
    return template(nodes)


@pytest.mark.parametrize(("top", "beside"), [(template(WIRED), VNFDS), (OSM, BESIDE)])
def test_a_networks_limits_apply_once_a_pnf_has_a_location(tmp_path, top, beside):
    unlocated, located = read(tmp_path, top, beside), read(tmp_path, top, beside, at("east"))
    assert ignored(unlocated, "radio is a physical function", "location: SITE")
    assert not ignored(located, "physical function")
    for service, site in (unlocated, "west"), (located, "east"):
        assert set(sites_of(plan(tmp_path, service, SITES, [CABLE])).values()) == {site}


def test_a_pnf_sends_its_rate_along_a_path(tmp_path):
    service = read(tmp_path, path("radio", "a", "b"), VNFDS, at("east", rate="80 Mbps"))
    assert traffic(service) == {("radio", "a"): 80, ("a", "b"): 80}


def test_a_pnf_inside_a_path_needs_a_rate(tmp_path):
    service = read(tmp_path, path("a", "radio", "b"), VNFDS, at("east"))
    assert traffic(service) == {("a", "radio"): 1, ("radio", "b"): 1}
    assert warned(service, "radio forwards no traffic")


def test_a_pnfs_links_use_the_vendors_network(tmp_path):
    service = read(tmp_path, template(WIRED), VNFDS, at("east"))
    path = save(tmp_path, {"sites.yaml": {"sites": SITES, "links": [CABLE]}})
    infrastructure = nfv_placer.load_infrastructure(path)
    (fragment,) = cut(nfv_placer.place([service], infrastructure), [service], infrastructure)
    assert [each.network for each in fragment.links] == ["wire"]
