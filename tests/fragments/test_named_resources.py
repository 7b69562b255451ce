"""Every output format either carries a VNF's named resources or warns that it cannot."""

from dataclasses import replace
from io import BytesIO
from zipfile import ZipFile

import pytest

from nfv_placer.descriptors import parse_service
from nfv_placer.fragments import ServiceWriter, SiteWriter, cut, write_plan
from nfv_placer.fragments.writers import csar, nsd
from nfv_placer.model.service import Service, Vdu, Vnf
from tests.fragments.handmade import INFRASTRUCTURE, placed, plan_of
from tests.fragments.stock_parser import parse
from tests.fragments.test_csar import TYPE_STUBS
from tests.fragments.test_tacker import PACKAGED

DEMAND = {"fpga": 2, "licence_key": 1}
UPF = Vnf("upf", (Vdu("worker", 1, 512, count=2, resources=DEMAND), Vdu("control", 1, 512)))
SERVICE = Service("core", {"upf": UPF}, vendor={"type_files": TYPE_STUBS})
EXPECTED = {"worker": DEMAND, "control": {}}


def plan_at(site, service=SERVICE):
    return plan_of({"core": placed(service, {"upf": site})}), [service], INFRASTRUCTURE


def demands(service):
    [vnf] = service.vnfs.values()
    return {vdu.name: vdu.resources for vdu in vnf.vdus}


# Frankfurt rounds each server up to a flavour, and Hamburg does not.
@pytest.mark.parametrize("site", ["hamburg", "frankfurt"])
def test_the_nsd_reads_back(site):
    [fragment] = cut(*plan_at(site))
    assert fragment.vnfs["upf"].size.named == {"fpga": 4, "licence_key": 2}
    assert demands(parse_service(nsd.render(fragment))) == EXPECTED


def test_stock_tosca_parser_accepts_the_nsd(tmp_path):
    _, path = write_plan(*plan_at("hamburg"), tmp_path)
    [upf] = (node for node in parse(path).nodetemplates if node.name == "upf")
    assert upf.get_property_value("resources") == {"fpga": 4, "licence_key": 2}


def test_the_generated_vnfd_reads_back():
    [fragment] = cut(*plan_at("hamburg"))
    archive = ZipFile(BytesIO(csar.WRITER.render(fragment, [])))
    assert demands(parse_service(archive.read("VNFs/upf/Definitions/vnfd.yaml"))) == EXPECTED


def test_a_vendors_package_in_a_csar_gets_a_warning(tmp_path, caplog):
    service = replace(SERVICE, vnfs={"upf": replace(UPF, vendor=PACKAGED)})
    write_plan(*plan_at("hamburg", service), tmp_path, format="csar")
    assert "CSAR is unchanged, so it lacks the resource fpga of upf" in caplog.text


@pytest.mark.parametrize("format", ["sol001", "csar"])
def test_formats_that_carry_them_do_not_warn(format, tmp_path, caplog):
    write_plan(*plan_at("hamburg"), tmp_path, format=format)
    assert "fpga" not in caplog.text


@pytest.mark.parametrize("format", ["heat", "openbaton", "openbaton-tosca", "osm", "tacker"])
def test_other_formats_name_each_resource_once(format, tmp_path, caplog):
    write_plan(*plan_at("hamburg"), tmp_path, format=format)
    assert [message for message in caplog.messages if "cannot carry" in message] == [
        f"core@hamburg: the {format} format cannot carry the resource {name} of upf"
        for name in DEMAND
    ]


@pytest.mark.parametrize("kind", [SiteWriter, ServiceWriter])
@pytest.mark.parametrize("declared", [{}, {"carries_resources": True}])
def test_an_installed_writer_warns_unless_it_declares_them(
    kind, declared, tmp_path, caplog, monkeypatch
):
    writer = kind(".txt", lambda *_: b"", **declared)
    monkeypatch.setattr("nfv_placer.fragments.output.find_writer", lambda name: writer)
    write_plan(*plan_at("hamburg"), tmp_path, format="list")
    assert ("the list format cannot carry the resource fpga" in caplog.text) != bool(declared)
