"""Tacker's own code builds each request, sends it, and reads the answer: `tox -e tacker`.

There is no Tacker database, broker or Heat here. In place of Heat, the test records the
servers that Tacker's user-data helpers would have it start.
"""

import io
import shutil
import threading
import zipfile
from pathlib import Path
from types import SimpleNamespace
from unittest import mock
from uuid import uuid4

import pytest
import requests
import yaml
from oslo_config import cfg
from tacker import auth
from tacker import objects as v1
from tacker.conductor.conductor_server import Conductor
from tacker.sol_refactored import objects as v2
from tacker.sol_refactored.common import common_script_utils as user_data
from tacker.sol_refactored.common.exceptions import SolException
from tacker.sol_refactored.conductor.vnflcm_driver_v2 import VnfLcmDriverV2
from tacker.sol_refactored.infra_drivers.openstack.userdata_default import DefaultUserData
from tacker.sol_refactored.infra_drivers.openstack.userdata_standard import StandardUserData
from tacker.vnfm.nfvo_client import GrantRequest, VnfPackageRequest

from tests.descriptors.dialects import samples
from tests.server.granting.manager import (
    FLAVOURS,
    STANDARD,
    block_storage,
    naming_flavour,
    nsd,
    site,
    zipped,
)
from tests.server.harness import ServerProcess
from tests.support import shared

# The sample az_retry names this flavour.
LISTED = FLAVOURS | {"sample4G": {"cpu": 5, "memory": "4 GiB"}}
SITES = {
    "two": site(1, "ab", 16, flavours=LISTED, vim={"driver": "mock", "vim_id": "vim-two"}),
    "three": site(2, "xyz", 16, flavours=LISTED, vim={"driver": "mock", "vim_id": "vim-three"}),
}


def counted(**levels):
    return {name: {"number_of_instances": count} for name, count in levels.items()}


VNFD = samples.vnfd(
    "box",
    {"master": samples.vdu(1), "worker": samples.vdu(3, least=2)},
    {
        "levels": samples.policy(
            "InstantiationLevels", levels={"usual": {}, "busy": {}}, default_level="usual"
        ),
        "masters": samples.policy(
            "VduInstantiationLevels", "master", levels=counted(usual=1, busy=1)
        ),
        "workers": samples.policy(
            "VduInstantiationLevels", "worker", levels=counted(usual=2, busy=3)
        ),
        "aspects": samples.policy("ScalingAspects", aspects={"load": {"step_deltas": ["one"]}}),
        "deltas": samples.policy(
            "VduScalingAspectDeltas", "worker", aspect="load", deltas=counted(one=1)
        ),
        "spread": samples.policy("AntiAffinityRule", "worker", scope="zone"),
    },
    substitution_mappings={
        "node_type": "tosca.nodes.nfv.VNF",
        "properties": {"flavour_id": "simple"},
    },
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    sites = samples.save(folder, {"sites.yaml": {"sites": SITES}})
    secrets = {"NFV_PLACE_TOKEN": "operator", "NFV_PLACE_CLIENT_SECRET": "secret"}
    with ServerProcess("--infra", sites, "--state", folder / "state.db", **secrets) as command:
        client = command.client("operator")
        assert client.post("/vnfpkgm/v2/vnf_packages", data=zipped({"box.yaml": VNFD})).ok
        configure(client.url, folder)
        yield client
    # Tacker v1 would wait an hour to renew its token.
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def configure(url, folder):
    """The settings that docs/how-to/tacker.md gives."""
    v1.register_all()
    v2.register_all()
    cfg.CONF([], default_config_files=[])
    client = {
        "token_endpoint": f"{url}/oauth2/token",
        "client_id": "tacker",
        "client_password": "secret",
    }
    groups = {
        "v2_nfvo": {
            "use_external_nfvo": True,
            "use_client_secret_basic": True,
            "endpoint": url,
            "vnf_package_cache_dir": str(folder / "cache"),
            **client,
        },
        "coordination": {"backend_url": f"file://{folder}"},
        "connect_grant": {"base_url": f"{url}/grant/v1/grants"},
        "connect_vnf_packages": {
            "base_url": f"{url}/vnfpkgm/v2/vnf_packages",
            "pipeline": ["package_content"],
        },
    }
    for group, options in groups.items():
        for name, value in options.items():
            cfg.CONF.set_override(name, value, group)
    auth.auth_manager.set_auth_client(auth_type="OAUTH2_CLIENT_CREDENTIALS", auth_params=client)
    GrantRequest._connector.retry_num = 0


@pytest.fixture
def nfvo(server):
    yield server
    assert server.booked_cpu() == {}


class Vnf:
    """One instance under Tacker v2."""

    def __init__(self, vnfd_id="box", flavour="simple"):
        self.driver, self.flavour = VnfLcmDriverV2(), flavour
        info = self.driver.nfvo_client.get_vnf_package_info_vnfd(None, vnfd_id)
        assert (info.vnfdId, info.operationalState) == (vnfd_id, "ENABLED")
        assert self.driver.nfvo_client.get_vnfd(None, vnfd_id).get_vnfd_flavour(flavour)
        self.vnfd = self.driver.nfvo_client.get_vnfd(None, vnfd_id, all_contents=True)
        self.instance = v2.VnfInstanceV2(id=str(uuid4()), vnfdId=vnfd_id)
        # The VDU and zone of each, by the VIM's id, oldest first.
        self.servers = {}

    def instantiate(self, **more):
        return self.operate("INSTANTIATE", v2.InstantiateVnfRequest(flavourId=self.flavour, **more))

    def scale(self, direction, **more):
        return self.operate(
            "SCALE", v2.ScaleVnfRequest(type=direction, aspectId="load", numberOfSteps=1, **more)
        )

    def terminate(self):
        return self.operate("TERMINATE", v2.TerminateVnfRequest(terminationType="FORCEFUL"))

    def operate(self, operation, parameters):
        occurrence = v2.VnfLcmOpOccV2(
            id=str(uuid4()),
            operation=operation,
            isAutomaticInvocation=False,
            operationParams=parameters,
        )
        request, granted = (
            each.to_dict() for each in self.driver.grant(None, occurrence, self.instance, self.vnfd)
        )
        self.last = parameters.to_dict(), request, granted
        for each in request.get("removeResources", ()):
            self.servers.pop(each["resource"]["resourceId"], None)
        for each in request.get("addResources", ()):
            if each["type"] == "COMPUTE":
                zone = user_data.get_param_zone_by_vnfc(each["id"], granted)
                self.servers[str(uuid4())] = each["resourceTemplateId"], zone
        running = [
            v2.VnfcResourceInfoV2(
                id=identity,
                vduId=vdu,
                computeResource=v2.ResourceHandle(resourceId=identity, vimConnectionId="vim1"),
            )
            for identity, (vdu, _) in reversed(self.servers.items())
        ]
        self.instance.instantiatedVnfInfo = v2.VnfInstanceV2_InstantiatedVnfInfo(
            flavourId=self.flavour, vnfcResourceInfo=running
        )
        return granted

    def heat_parameters(self, user_data_class):
        """What that class passes to Heat for each VDU, after an instantiation."""
        parameters, request, granted = self.last
        fields = user_data_class.instantiate(
            parameters, {"vnfdId": self.instance.vnfdId}, request, granted, self.vnfd.csar_dir
        )
        return fields["parameters"]["nfv"]["VDU"]

    def worker_zones(self):
        return sorted(zone for vdu, zone in self.servers.values() if vdu == "worker")


def test_v2_instantiate_scale_heal_terminate(nfvo):
    vnf = Vnf()
    granted = vnf.instantiate(instantiationLevelId="busy")
    assert granted["vimConnectionInfo"]["vim1"]["vimId"] == "vim-three"
    flavours = [
        user_data.get_param_flavor(vdu, "simple", vnf.vnfd, granted) for vdu in ("master", "worker")
    ]
    assert flavours == ["small", "large"]
    assert vnf.worker_zones() == ["x", "y", "z"] and nfvo.booked_cpu() == {"three": 14}

    with pytest.raises(SolException) as refused:
        vnf.scale("SCALE_OUT")
    assert refused.value.status == 403 and "placementConstraints[0]" in refused.value.detail
    assert not refused.value.detail.startswith("{")
    vnf.scale("SCALE_IN")
    assert nfvo.booked_cpu() == {"three": 10}
    vnf.scale("SCALE_OUT")
    assert vnf.worker_zones() == ["x", "y", "z"]
    vnf.operate("HEAL", v2.HealVnfRequest())
    assert vnf.worker_zones() == ["x", "y", "z"] and nfvo.booked_cpu() == {"three": 14}
    vnf.terminate()


def test_v2_follows_a_booked_plan(nfvo):
    assert nfvo.post("/v1/services", json=nsd("core", "left", "right", at="three")).ok
    vnf = Vnf()
    granted = vnf.instantiate(additionalParams={"nfv_place": {"service": "core", "vnf": "right"}})
    assert granted["vimConnectionInfo"]["vim1"]["vimId"] == "vim-three"
    planned = nfvo.services()["core"]["vnfs"]["right"]["servers"]
    assert vnf.worker_zones() == sorted(each["host"][-1] for each in planned[1:])
    assert nfvo.booked_cpu() == {"three": 20}
    vnf.terminate()
    assert nfvo.delete("/v1/services/core").status_code == 204


@pytest.mark.parametrize("name", ["functional5", "basic_lcms_max", "az_retry", "getting_started"])
def test_v2_with_the_sample_packages_of_tacker(name, nfvo, tmp_path):
    archive = shutil.make_archive(tmp_path / name, "zip", shared(f"corpus/etsi/tacker/{name}"))
    info = nfvo.post("/vnfpkgm/v2/vnf_packages", data=Path(archive).read_bytes()).json()
    vnf = Vnf(info["vnfdId"])
    assert vnf.instantiate()["vimConnectionInfo"] and nfvo.booked_cpu()
    assert all(zone for _, zone in vnf.servers.values())
    vnf.terminate()
    assert nfvo.delete(f"/vnfpkgm/v2/vnf_packages/{info['id']}").ok
    shutil.rmtree(vnf.vnfd.csar_dir)


def onboarded(nfvo, name, nodes, count=1, **policies):
    """An instance of a new package, with a Heat template for its VDU `vm`."""
    policies |= {
        "levels": samples.policy(
            "InstantiationLevels", levels={"usual": {}}, default_level="usual"
        ),
        "counts": samples.policy("VduInstantiationLevels", "vm", levels=counted(usual=count)),
        "aspects": samples.policy("ScalingAspects", aspects={"load": {"step_deltas": ["one"]}}),
        "deltas": samples.policy(
            "VduScalingAspectDeltas", "vm", aspect="load", deltas=counted(one=1)
        ),
    }
    mapping = VNFD["topology_template"]["substitution_mappings"]
    vnfd = samples.vnfd(name, nodes, policies, substitution_mappings=mapping)
    keys = {"flavor": "computeFlavourId", "zone": "locationConstraints"}
    properties = {key: {"get_param": ["nfv", "VDU", "vm", each]} for key, each in keys.items()}
    template = {"resources": {"vm": {"type": "vm.yaml", "properties": properties}}}
    data = zipped({"vnfd.yaml": vnfd}, {"BaseHOT/simple/top.yaml": yaml.safe_dump(template)})
    assert nfvo.post("/vnfpkgm/v2/vnf_packages", data=data).ok
    return Vnf(name)


def booked_zones(granted):
    return [host[-1] for host in granted["additionalParams"]["nfv_place"]["hosts"].values()]


@pytest.mark.parametrize(
    ("nodes", "flavour", "cpu"),
    [({"vm": naming_flavour("large")}, "large", 4), (block_storage("500 GiB"), "small", 2)],
)
def test_v2_starts_the_flavour_that_is_booked(nfvo, nodes, flavour, cpu):
    vnf = onboarded(nfvo, flavour, nodes)
    vnf.instantiate()
    assert vnf.heat_parameters(DefaultUserData)["vm"]["computeFlavourId"] == flavour
    assert nfvo.booked_cpu() == {"two": cpu}
    vnf.terminate()


def test_v2_default_user_data_starts_every_server_in_its_booked_zone(nfvo):
    vnf = onboarded(nfvo, "default", {"vm": samples.vdu(4)}, 3)
    vnf.instantiate()
    zone = vnf.heat_parameters(DefaultUserData)["vm"]["locationConstraints"]
    assert booked_zones(vnf.scale("SCALE_OUT")) == [zone] * 4
    with pytest.raises(SolException) as refused:
        vnf.scale("SCALE_OUT")
    assert "one zone for vm" in refused.value.detail
    vnf.terminate()


def test_v2_separates_replicas_only_with_the_standard_user_data(nfvo):
    rule = samples.policy("AntiAffinityRule", "vm", scope="zone")
    vnf = onboarded(nfvo, "standard", {"vm": samples.vdu(2)}, 2, spread=rule)
    with pytest.raises(SolException) as refused:
        vnf.instantiate()
    assert "StandardUserData" in refused.value.detail
    granted = vnf.instantiate(additionalParams=STANDARD)
    started = [
        each["locationConstraints"] for each in vnf.heat_parameters(StandardUserData).values()
    ]
    assert started == booked_zones(granted) and sorted(started) == ["a", "b"]
    vnf.terminate()


def test_v2_reads_a_package_of_one_file(nfvo):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zip_file:
        zip_file.writestr("vnfd.yaml", yaml.safe_dump(VNFD).replace("box", "solo"))
    assert nfvo.post("/vnfpkgm/v2/vnf_packages", data=archive.getvalue()).ok
    vnf = Vnf("solo")
    assert vnf.instantiate()["vimConnectionInfo"] and nfvo.booked_cpu() == {"two": 10}
    vnf.terminate()


def test_v1_fetches_the_package(nfvo):
    (info,) = VnfPackageRequest.index(params={"filter": "(eq,vnfdId,box)"}).json()
    content = VnfPackageRequest.download_vnf_packages(info["id"]).getvalue()
    assert yaml.safe_load(zipfile.ZipFile(io.BytesIO(content)).read("Definitions/box.yaml")) == VNFD


def test_v1_instantiate_scale_heal_terminate(nfvo):
    conductor = Conductor.__new__(Conductor)
    instance = SimpleNamespace(id=str(uuid4()), vnfd_id="box")
    state = {"vnfd": {"id": "box"}}
    request = v1.InstantiateVnfRequest.obj_from_primitive({"flavour_id": "simple"}, None)
    # The VNFD would come from Tacker's database, and counting its VDUs needs type files that its
    # wheel lacks. The decorator that is skipped would record a failure in that database.
    with mock.patch.multiple(
        "tacker.vnflcm.utils",
        _get_vnfd_dict=lambda *_: VNFD,
        _convert_desired_capacity=lambda _, __, vdu, **___: {"master": 1, "worker": 2}[vdu],
    ):
        Conductor._instantiate_grant.__wrapped__(
            conductor, None, instance, state, request, str(uuid4())
        )
    granted = state["grant"]
    assert granted.vim_connections[0].vim_id == "vim-two"
    assert {each.vim_flavour_id for each in granted.vim_assets.compute_resource_flavours} == {
        "small",
        "large",
    }
    assert nfvo.booked_cpu() == {"two": 10}

    def zone(grant, listed, identity):
        (entry,) = (each for each in listed if each.resource_definition_id == identity)
        return next(each.zone_id for each in grant.zones if each.id == entry.zone_id)

    def send(operation, **resources):
        lists = {
            name: [
                v1.ResourceDefinition(
                    id=identity, type="COMPUTE", vdu_id="worker", resource_template_id="worker"
                )
                for identity in ids
            ]
            for name, ids in resources.items()
        }
        request = conductor._make_grant_request(
            None, instance, str(uuid4()), operation, False, **lists
        )
        return conductor._grant(None, request)

    running = instance.instantiated_vnf_info.vnfc_resource_info
    workers = {
        each.id: zone(granted, granted.add_resources, each.id)
        for each in running
        if each.vdu_id == "worker"
    }
    assert sorted(workers.values()) == ["a", "b"]
    oldest = next(iter(workers))
    healed = send("HEAL", update_resources=[oldest])
    assert zone(healed, healed.update_resources, oldest) == workers[oldest]
    send("SCALE", remove_resources=[oldest])
    scaled = send("SCALE", add_resources=["new"])
    assert zone(scaled, scaled.add_resources, "new") == workers[oldest]
    with pytest.raises(requests.RequestException) as refused:
        send("SCALE", add_resources=map(str, range(9)))
    assert refused.value.response.status_code == 403
    Conductor._terminate_grant.__wrapped__(conductor, None, instance, str(uuid4()))
