"""Serialising a service and restoring it loses nothing."""

import csv
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from math import inf

import pytest

from nfv_placer.descriptors import load_service, serialization
from nfv_placer.descriptors.packages.files import FolderTree, LazyFiles
from nfv_placer.descriptors.serialization import pack_service, unpack_service
from nfv_placer.model import policies
from nfv_placer.model import service as service_module
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.model.policies import Affinity, CustomPolicy, Target
from nfv_placer.model.service import Service, Vnf
from tests.support import REPOSITORY, shared

# Written by version 0.1.0, without the fields that have their defaults. Ledgers keep such rows.
VERSION_1 = """{"format": "nfv-place/service/1", "files": ["eJzLyAQAATsA0g=="], "left_out": [],
"service": {"$": "Service", "name": "s", "vnfs": {"v": {"$": "Vnf", "name": "v",
"vdus": {"$": "tuple", "of": [{"$": "Vdu", "name": "v", "cpu": 2.0, "memory_mib": 512.0}]},
"vendor": {"files": {"boot.sh": {"$": "file", "of": 0}}}}}}}"""


def whole(value):
    """A comparable form of a value that includes the fields that `==` ignores."""
    if is_dataclass(value):
        return type(value), [whole(getattr(value, each.name)) for each in fields(value)]
    if isinstance(value, Mapping):
        return [(key, whole(each)) for key, each in value.items()]
    if isinstance(value, tuple | list):
        return isinstance(value, tuple) and type(value), [whole(each) for each in value]
    return value


def assert_round_trip(service):
    packed = pack_service(service)
    assert whole(unpack_service(packed)) == whole(service)
    assert pack_service(unpack_service(packed)) == packed


def test_every_example_survives():
    for path in (REPOSITORY / "examples").rglob("*.yaml"):
        if "nfv_placer.nodes.Endpoint" in path.read_text("utf-8") and "with" not in path.name:
            assert_round_trip(load_service(path))


@pytest.mark.parametrize("folder", ["etsi", "openbaton", "osm"])
def test_vendors_services_survive(folder):
    index = shared(f"corpus/{folder}/INDEX.tsv")
    survived = 0
    for row in list(csv.reader(index.read_text("utf-8").splitlines(), delimiter="\t"))[1::3]:
        try:
            service = load_service(index.parent / row[0])
        except InputError:
            continue  # The indexes also list price lists, type files and grants.
        assert_round_trip(service)
        survived += 1
    assert survived >= 2


def test_values_that_json_lacks_survive():
    vendor = {"$": "Service", "n": {1: inf, (2, 3): None}, "text": "ϕ\0\ud800", "raw": b"\xff"}
    vnf = Vnf.sized("v", 0.1 + 0.2, vendor=vendor, vim_drivers=frozenset({"b", "a"}))
    apart = Affinity("apart", (Target("v", "v"),), "host", True)
    assert_round_trip(Service("s", {"v": vnf}, affinities=(apart,)))


def test_package_files_are_stored_and_an_image_is_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(serialization, "MAX_FILE_BYTES", 100)
    (tmp_path / "boot.sh").write_bytes(b"hi")
    (tmp_path / "disk.img").write_bytes(bytes(101))
    folder = FolderTree(tmp_path)
    files = LazyFiles((path, folder.file(path)) for path in folder.paths)
    vnf = Vnf.sized("v", 1, vendor={"files": files})
    packed = pack_service(Service("s", {"v": vnf, "w": replace(vnf, name="w")}))
    (tmp_path / "boot.sh").unlink()
    service = unpack_service(packed)
    assert service.vnfs["w"].vendor["files"] == {"boot.sh": b"hi"}
    assert "disk.img" in service.warnings[0]
    assert len(json.loads(packed)["files"]) == 1


def test_the_table_lists_every_field_of_every_model_class():
    listed = {kind: name for name, (kind, _) in serialization.STORED_CLASSES.items()}
    for module in service_module, policies:
        for kind in vars(module).values():
            if isinstance(kind, type) and kind.__module__ == module.__name__:
                assert kind in listed
    for kind, name in listed.items():
        attributes = [each.name for each in fields(kind)] if is_dataclass(kind) else kind._fields
        assert [each for each, _ in serialization.stored_fields(name).values()] == list(attributes)


def test_resources_and_custom_policies_survive_without_the_rule_installed():
    policy = CustomPolicy("wide", "Absent", ("v",), {"n": 2, "$": [{"a": None}]}, Origin("f", 3))
    vnf = Vnf.sized("v", 1, resources={"widget": 2})
    assert_round_trip(Service("s", {"v": vnf}, custom_policies=(policy,)))


def test_fields_that_the_first_release_lacks_are_left_out_when_empty():
    stored = json.loads(pack_service(Service("s", {"v": Vnf.sized("v", 1)})))["service"]
    assert list(stored)[-1] == "origin"
    assert list(stored["vnfs"]["v"]["vdus"]["of"][0])[-1] == "image"


def test_the_first_version_stays_readable():
    service = unpack_service(VERSION_1)
    assert service == Service("s", {"v": Vnf.sized("v", 2, 512)})
    assert service.vnfs["v"].vendor == {"files": {"boot.sh": b"hi"}}


@pytest.mark.parametrize(
    ("sound", "damaged", "cause"),
    [
        ("service/1", "service/2", "this version of nfv-place reads"),
        ('"Vdu"', '"Popen"', "damaged"),
        ('"cpu"', '"gpu"', "damaged"),
        ("eJzL", "eJzM", "damaged"),
        ("}}}}}}}", "", "damaged"),
    ],
)
def test_damage_is_an_input_error(sound, damaged, cause):
    with pytest.raises(InputError, match=cause):
        unpack_service(VERSION_1.replace(sound, damaged))
