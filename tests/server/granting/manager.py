"""A fake VNF manager: a VNF package, sites, and grant requests in the format of Tacker v2."""

import io
import zipfile
from uuid import uuid4

import yaml

from tests.descriptors.dialects import samples

FLAVOURS = {
    # Tacker's sample packages name this one.
    "m1.tiny": {"cpu": 1, "memory": "512 MiB"},
    "small": {"cpu": 2, "memory": "4 GiB"},
    "large": {"cpu": 4, "memory": "8 GiB"},
}
STANDARD = {"lcm-operation-user-data-class": "StandardUserData"}


def site(price, zones, cpu=8, **more):
    """One host in each zone."""
    hosts = {f"host-{zone}": {"cpu": cpu, "zone": zone} for zone in zones}
    return {"price": {"cpu": price}, "hosts": hosts, **more}


def zipped(files, others=()):
    """A CSAR, whose first file is its entry. `others` are texts, by their whole path."""
    archive = io.BytesIO()
    meta = f"TOSCA-Meta-File-Version: 1.0\nEntry-Definitions: Definitions/{next(iter(files))}\n"
    with zipfile.ZipFile(archive, "w") as zip_file:
        zip_file.writestr(zipfile.ZipInfo("TOSCA-Metadata/TOSCA.meta"), meta)
        for name, content in files.items():
            zip_file.writestr(zipfile.ZipInfo(f"Definitions/{name}"), yaml.safe_dump(content))
        for path, text in dict(others).items():
            zip_file.writestr(zipfile.ZipInfo(path), text)
    return archive.getvalue()


def naming_flavour(name):
    """A VDU of 2 vCPUs that names its flavour, as Tacker's samples do."""
    vdu = samples.vdu(2)
    vdu["capabilities"]["virtual_compute"]["properties"]["requested_additional_capabilities"] = {
        "properties": {"requested_additional_capability_name": name, "support_mandatory": True}
    }
    return vdu


def block_storage(size):
    """The nodes of a VDU of 2 vCPUs with a volume."""
    disk = samples.node(
        "Vdu.VirtualBlockStorage", virtual_block_storage_data={"size_of_storage": size}
    )
    return {"vm": samples.vdu(2, "1 GiB", 1, ("virtual_storage", "disk")), "disk": disk}


def package(identifier="box", policies=None):
    """A `worker` has 3 vCPUs, and a `master` 1."""
    vdus = {"master": samples.vdu(1), "worker": samples.vdu(3, least=2)}
    return zipped({"vnfd.yaml": samples.vnfd(identifier, vdus, policies)})


def nsd(name, *members, at=None):
    nodes = {member: samples.vnf("box", flavour_id="simple") for member in members}
    pin = {"type": "nfv_placer.policies.Location", "properties": {"sites": [at]}}
    policies = {"pin": pin} if at else None
    return samples.template({"ns": samples.node("NS", name=name), **nodes}, policies)


def request(operation, instance="i1", add=(), remove=(), rules=(), **more):
    """A rule is (kind, scope, VDU, number already running, best effort)."""

    def defined(vdus):
        return [{"id": str(uuid4()), "type": "COMPUTE", "resourceTemplateId": vdu} for vdu in vdus]

    added = defined(add)
    constraints = [
        {
            "affinityOrAntiAffinity": kind,
            "scope": scope,
            "fallbackBestEffort": best_effort,
            "resource": [
                *(
                    {"idType": "GRANT", "resourceId": each["id"]}
                    for each in added
                    if each["resourceTemplateId"] == vdu
                ),
                *({"idType": "RES_MGMT", "resourceId": str(uuid4())} for _ in range(running)),
            ],
        }
        for kind, scope, vdu, running, best_effort in rules
    ]
    return {
        "vnfInstanceId": instance,
        "vnfLcmOpOccId": str(uuid4()),
        "vnfdId": "box",
        "flavourId": "simple",
        "operation": operation,
        "isAutomaticInvocation": False,
        "addResources": added,
        "removeResources": defined(remove),
        "placementConstraints": constraints,
        "_links": {"vnfLcmOpOcc": {"href": "occurrence"}, "vnfInstance": {"href": "instance"}},
        **more,
    }


def zones(grant, listed="addResources"):
    """The availability zone of each resource, found as a VNF manager finds it."""
    named = {zone["id"]: zone["zoneId"] for zone in grant.get("zones", ())}
    return [named[each["zoneId"]] if "zoneId" in each else None for each in grant[listed]]


def vim(grant):
    (connection,) = grant["vimConnectionInfo"].values()
    assert grant["vimConnections"][0]["vimId"] == connection["vimId"]
    return connection["vimId"]
