"""What holds in every dialect, on one small descriptor of each."""

import pytest

from nfv_placer.descriptors import load_service
from nfv_placer.descriptors.serialization import pack_service, unpack_service
from nfv_placer.model.demands import servers_of, traffic_of
from nfv_placer.model.resources import combine
from tests.descriptors.dialects import test_legacy, test_openbaton, test_osm, test_sol001_nsd
from tests.descriptors.dialects.samples import link, read, save
from tests.descriptors.native.samples import descriptor, typed
from tests.support import install_rule

# The top descriptor, and the files beside it.
DIALECTS = {
    "nfv-placer": (descriptor(policies=""), {}),
    "sol001": (test_sol001_nsd.pair(link()), test_sol001_nsd.VNFDS),
    "tacker-legacy": (test_legacy.nsd(test_legacy.path("fw", "dpi")), test_legacy.VNFDS),
    "openbaton-tosca": (test_openbaton.tosca(), {}),
    "openbaton-json": ({"name": "one", "vnfd": [test_openbaton.described(components=2)]}, {}),
    "osm-sol006": (test_osm.sol006(), test_osm.BESIDE),
    "osm-legacy": test_osm.legacy(),
}
OVERLAY = """
node_templates:
  users: {type: Endpoint, properties: {location: hamburg, rate: 1 Gbps}}
  sink: {type: Endpoint, properties: {location: paris}}
policies:
  - size:
      type: Profile
      targets: ['NAME']
      properties: {cpu: 6, cpu_per_gbps: 3, memory: 12 GiB, ϕ: 0.25, resources: {widget: 4}}
  - mine: {type: Chain, properties: {path: [users, 'NAME', sink]}}
  - terms: {type: Subscriber, properties: {prefer: {carbon: 1}}}
  - wide: {type: nfv_placer.rules.Spread, targets: ['NAME'], properties: {min_sites: 1}}
"""


@pytest.mark.parametrize("dialect", DIALECTS)
def test_an_overlay_adds_traffic_sizes_resources_and_rules(tmp_path, monkeypatch, dialect):
    install_rule(monkeypatch, tmp_path)
    folder = tmp_path / "service"
    name = next(iter(read(folder, *DIALECTS[dialect]).vnfs))
    service = read(folder, *DIALECTS[dialect], typed(OVERLAY).replace("NAME", name))
    traffic = traffic_of(service)
    size = combine([each.size for each in servers_of(service.vnfs[name], traffic.inbound[name])])
    assert service.dialect == dialect
    assert (size.cpu, size.memory_mib, size.named) == (9, 12 * 1024, {"widget": 4})
    assert traffic.links[[each.target for each in service.links].index("sink")] == 250
    assert service.subscriber.prefer == {"carbon": 1}
    assert [str(each) for each in service.custom_policies] == [
        f"wide: Spread (min_sites: 1) for {name}"
    ]


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_service_survives_serialisation(tmp_path, dialect):
    service = read(tmp_path, *DIALECTS[dialect])
    restored = unpack_service(pack_service(service))
    assert restored == service
    assert [vnf.vendor for vnf in restored.vnfs.values()] == [
        vnf.vendor for vnf in service.vnfs.values()
    ]


@pytest.mark.parametrize("dialect", DIALECTS)
def test_the_service_in_a_folder_is_found_among_other_files(tmp_path, dialect):
    top, beside = DIALECTS[dialect]
    others = {"notes.yaml": {"about": "the vnfd"}, "list.yaml": ["vdu"], "other.yaml": {"a": 1}}
    save(tmp_path, {"top.yaml": top, **beside, **others})
    assert load_service(tmp_path).origin.file == str(tmp_path / "top.yaml")
