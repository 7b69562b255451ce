"""Overlays (`--with`) on native and vendors' descriptors."""

import json

import pytest

from nfv_placer.descriptors import load_service
from nfv_placer.descriptors.native.apply import apply_files
from nfv_placer.descriptors.native.files import read_overlay
from nfv_placer.descriptors.packages import package_from_bytes
from nfv_placer.descriptors.tosca import TemplateLibrary
from nfv_placer.inventory import demo_infrastructure
from nfv_placer.model.consistency import check_batch
from nfv_placer.model.demands import servers_of, traffic_of
from nfv_placer.model.errors import InputError
from nfv_placer.model.service import Service, Vdu, Vnf
from tests.descriptors.dialects.samples import servers, warned
from tests.descriptors.native.samples import NODES, descriptor, error_message, read, typed
from tests.support import shared

# One of each dialect. The last two leave their sizes unknown.
VENDORS = [
    "etsi/tacker/getting_started/Definitions/sample_vnfd_top.yaml",
    "openbaton/openbaton_NFVO/testNSDIperf.yaml",
    "openbaton/openbaton_docs/tutorial-ims-NSR.json",
    "osm/kube-nfv_lab-deployment/hackfest_basic/hackfest_basic_nsd.yaml",
    "osm/5GCity_5GCity-OpenSourceMano/3vnf_vnffg/v3_3vnf_2vdu_1vnffg_nsd.yaml",
    "osm/TCSOSM-20_PLA/nsd_unittest1.yaml",
]


def test_an_overlay_amends_by_name_and_keeps_the_rest():
    service = read(
        descriptor(),
        """
        node_templates:
          a: {properties: {rate: 1 Gbps}}
          fw: {properties: {phi: 0.5}}
        policies:
          - main: {properties: {max_latency: 30 ms}}
        """,
    )
    assert traffic_of(service).links == (1000, 500, 500)
    assert service.endpoints["a"].location == "hamburg"
    assert service.vnfs["fw"].vdus[0].memory_mib == 4096
    assert [(chain.name, chain.max_latency_ms) for chain in service.chains] == [("main", 30)]


def test_the_later_overlay_wins():
    first, second = (
        f"policies: [{{p{cpu}: {{type: Profile, targets: [fw], properties: {{cpu: {cpu}}}}}}}]"
        for cpu in (4, 8)
    )
    assert read(descriptor(), first, second).vnfs["fw"].vdus[0].cpu == 8
    assert read(descriptor(), second, first).vnfs["fw"].vdus[0].cpu == 4


@pytest.mark.parametrize(
    ("overlay", "cause"),
    [
        ("polices: []", "did you mean 'policies'?"),
        ("description: nothing", "needs node_templates or policies"),
        ("node_templates: {fww: {properties: {cpu: 1}}}", "did you mean 'fw'?"),
        ("node_templates: {a: {type: VNF}}", "an endpoint has this name"),
        ("node_templates: {x: {type: tosca.nodes.Compute}}", "only nfv_placer types"),
        ("policies: [{p: {type: Profile, targets: [nta], properties: {cpu: 1}}}]", "no VNF is"),
        ("policies: [{p: {type: Profile, properties: {cpu: 1}}}]", "'targets' is missing"),
    ],
)
def test_an_error_names_the_overlay(overlay, cause):
    message = error_message(descriptor(), overlay)
    assert message.startswith("overlay-1.yaml")
    assert cause in message


def lines_to_add(service):
    with pytest.raises(InputError, match="is unknown") as caught:
        check_batch([service], demo_infrastructure())
    return str(caught.value).partition("\n")[2]


def test_the_lines_printed_for_an_unknown_size_make_it_known():
    text = descriptor(NODES + '"it\'s: odd": {type: VNF}')
    sized = read(text, lines_to_add(read(text)))
    assert check_batch([sized], demo_infrastructure()) == []
    assert sized.vnfs["it's: odd"].has_size


def test_the_lines_printed_for_a_vendors_file_make_it_known(tmp_path):
    path = shared(f"corpus/{VENDORS[-1]}")
    (overlay := tmp_path / "sizes.yaml").write_text(lines_to_add(load_service(path)))
    service = load_service(path, overlays=[overlay])
    assert all(vnf.has_size for vnf in service.vnfs.values())
    assert not any("unknown" in warning for warning in service.warnings)


@pytest.mark.parametrize("file", VENDORS)
def test_any_dialect_takes_endpoints_phi_sizes_and_preferences(file, tmp_path):
    path = shared(f"corpus/{file}")
    plain = load_service(path)
    name = next(iter(plain.vnfs))
    overlay = f"""
    node_templates:
      users: {{type: Endpoint, properties: {{location: hamburg, rate: 1 Gbps}}}}
      sink: {{type: Endpoint, properties: {{location: paris}}}}
    policies:
      - size:
          type: Profile
          targets: ['{name}']
          properties: {{cpu: 6, cpu_per_gbps: 3, memory: 12 GiB, ϕ: 0.25}}
      - mine: {{type: Chain, properties: {{path: [users, '{name}', sink]}}}}
      - terms: {{type: Subscriber, properties: {{prefer: {{carbon: 1}}}}}}
    """
    (tmp_path / "with.yaml").write_text(typed(overlay), "utf-8")
    service = load_service(path, overlays=[tmp_path / "with.yaml"])
    traffic = traffic_of(service)
    servers = servers_of(service.vnfs[name], traffic.inbound[name])
    assert sum(server.size.cpu for server in servers) == pytest.approx(9)
    assert sum(server.size.memory_mib for server in servers) == pytest.approx(12 * 1024)
    ends = [link.target for link in service.links]
    assert traffic.links[ends.index("sink")] == 250
    assert service.subscriber.prefer == {"carbon": 1}
    assert (service.dialect, list(service.vnfs)) == (plain.dialect, list(plain.vnfs))


def profile(target, properties):
    return f"policies: [p: {{type: Profile, targets: [{target}], properties: {{{properties}}}}}]"


def test_a_total_is_divided_among_vdus_and_unknown_ones_share_the_rest():
    known = {"id": "web", "count": 2, "vm-flavor": {"vcpu-count": 1, "memory-mb": 512}}
    vnfd = json.dumps({"vnfd": {"id": "shop", "vdu": [known, {"id": "db"}]}})
    service = read(vnfd, profile("shop", "cpu: 7"))
    assert servers(service) == {"shop": [(2, 1, 512), (1, 5, 0)]}
    assert warned(service, "no file gives the memory of shop")
    assert servers(read(vnfd, profile("web", "cpu: 7")))["shop"][0] == (2, 7, 512)
    assert "phi applies to all of shop" in error_message(vnfd, profile("web", "phi: 2"))


def test_the_printed_profile_sizes_a_vendors_vnf():
    vnfd = json.dumps({"vnfd": {"id": "ldap", "kdu": [{"name": "chart"}]}})
    service = read(vnfd, lines_to_add(read(vnfd)))
    assert (servers(service), service.warnings) == ({"ldap": [(1, 2, 4096)]}, ())


def test_a_new_size_replaces_all_that_the_vendors_size_implied():
    implied = {"flavour": "big", "flavour_required": True, "volume_mib": 9000.0}
    vdu = Vdu("vdu", 1, 488, 9500, min_memory_mib=512, min_disk_mib=500, **implied)
    overlay = b"node_templates: {box: {properties: {memory: 256 MiB, storage: 1 GiB}}}"
    file = read_overlay(TemplateLibrary(package_from_bytes(overlay, "with.yaml", ()), {}), None)
    service = apply_files(Service("s", {"box": Vnf("box", (vdu,))}), [file])
    assert service.vnfs["box"].vdus == (Vdu("vdu", 1, 256, 1024, volume_mib=1024),)
