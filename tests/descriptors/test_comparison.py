"""A service that the first release stored is still the same as its unchanged descriptor."""

from dataclasses import replace

from nfv_placer.descriptors import parse_service
from nfv_placer.descriptors.comparison import is_same
from nfv_placer.descriptors.serialization import pack_service, unpack_service
from tests.descriptors.dialects.samples import node, template


def described(key_name):
    given = {"get_input": "key"}
    machine = node("VDU.Tacker", flavor="m1.tiny", availability_zone="east", key_name=given)
    content = template({"vm": machine, "lan": node("VL")}, inputs={"key": {}})
    return parse_service(content, inputs={"key": key_name})


def stored(service):
    return unpack_service(pack_service(service))


def test_a_changed_setting_makes_another_service():
    assert is_same(stored(described("ops")), described("ops"))
    assert not is_same(stored(described("ops")), described("dev"))


def test_what_the_first_release_did_not_read_does_not_count():
    now = stored(described("ops"))
    ((name, vnf),) = now.vnfs.items()
    kept = {key: value for key, value in vnf.vendor.items() if key != "network_settings"}
    kept["vdus"] = {"vm": {"ports": [], "availability_zone": "east"}}
    vnfs = {name: replace(vnf, vendor=kept)}
    earlier = replace(now, vnfs=vnfs, locations=(), vendor={"networks": {}})
    assert is_same(earlier, described("ops"))
    kept["vdus"]["vm"]["availability_zone"] = "west"
    assert not is_same(earlier, described("ops"))
