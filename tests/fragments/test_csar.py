from dataclasses import replace
from io import BytesIO
from zipfile import ZipFile

import pytest
import yaml

from nfv_placer.fragments import write_plan
from nfv_placer.fragments.writers import csar
from nfv_placer.model.errors import InputError
from tests.fragments.handmade import BRANCH, CORE, INFRASTRUCTURE, PLAN, TOGETHER, fragments_of
from tests.fragments.stock_parser import TYPES, parse
from tests.support import shared

KINDS = ("common", "vnfd", "pnfd", "nsd")
TYPE_STUBS = {f"etsi_nfv_sol001_{kind}_types.yaml": b"# NfpPositionElement" for kind in KINDS}


def archive(service, catalog=()):
    data = csar.WRITER.render(fragments_of(service, TOGETHER)["hamburg"], catalog)
    return ZipFile(BytesIO(data))


def test_stock_tosca_parser_opens_it_with_types_of_one_version(tmp_path):
    catalog = [shared(TYPES).parent]
    paths = write_plan(PLAN, [BRANCH], INFRASTRUCTURE, tmp_path, format="csar", catalog=catalog)
    template = parse(next(path for path in paths if path.suffix == ".csar"))
    assert {"firewall", "ids"} < {node.name for node in template.nodetemplates}


def test_a_generated_vnfd_is_valid_and_has_each_vdu_at_its_size_and_count(tmp_path):
    archive(CORE, [shared(TYPES)]).extractall(tmp_path)
    folder = tmp_path / "VNFs/db"
    # This line in ETSI's 3.3.1 types makes the parser refuse every Vdu.Compute.
    types = folder / "Definitions/etsi_nfv_sol001_vnfd_types.yaml"
    types.write_bytes(types.read_bytes().replace(b"status: deprecated", b""))
    nodes = {each.name: each for each in parse(folder / "Definitions/vnfd.yaml").nodetemplates}
    compute = nodes["store"].get_capability("virtual_compute")
    assert compute.get_property_value("virtual_cpu") == {"num_virtual_cpu": 2}
    assert compute.get_property_value("virtual_memory")["virtual_mem_size"] == "4096 MiB"
    assert nodes["store"].get_property_value("vdu_profile")["min_number_of_instances"] == 2
    assert {"virtual_link": "db_backplane"} in nodes["back"].requirements
    assert (folder / "Files/cloud_init/store.cfg").read_bytes().startswith(b"#cloud-config")


def test_a_vendors_package_goes_in_unchanged_and_once():
    files = {"Definitions/top.yaml": b"# theirs\r\n", "Scripts/boot.sh": b"true"}
    vendor = {
        "dialect": "sol001",
        "descriptor_id": "b1bb",
        "files": files,
        "entry": "Definitions/top.yaml",
    }
    vnfs = {name: replace(vnf, vendor=vendor) for name, vnf in CORE.vnfs.items()}
    packed = archive(replace(CORE, vnfs=vnfs, vendor={"type_files": TYPE_STUBS}))
    inside = {
        name.removeprefix("VNFs/db/"): packed.read(name)
        for name in packed.namelist()
        if name.startswith("VNFs/")
    }
    meta = yaml.safe_load(inside.pop("TOSCA-Metadata/TOSCA.meta"))
    assert meta["Entry-Definitions"] == "Definitions/top.yaml"
    assert inside == files


def test_no_archive_member_has_a_timestamp_or_a_path_outside():
    vnfs = {"../..": replace(CORE.vnfs["web"], name="../..")}
    service = replace(
        CORE, vnfs=vnfs, networks=(), affinities=(), vendor={"type_files": TYPE_STUBS}
    )
    data = csar.WRITER.render(fragments_of(service, {"../..": "hamburg"})["hamburg"], [])
    members = ZipFile(BytesIO(data)).infolist()
    assert {member.date_time[0] for member in members} == {1980}
    assert not any(".." in member.filename.split("/") for member in members)


def test_without_etsis_types_it_says_what_to_pass_and_writes_nothing(tmp_path):
    with pytest.raises(InputError, match=r"--catalog.*etsi_nfv_sol001_nsd_types\.yaml"):
        write_plan(PLAN, [BRANCH], INFRASTRUCTURE, tmp_path, format="csar")
    assert not list(tmp_path.iterdir())
