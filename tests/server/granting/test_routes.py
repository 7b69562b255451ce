import io
import json
import shutil
import zipfile
from pathlib import Path

import jsonschema

from nfv_placer.inventory import parse_infrastructure
from tests.server.granting.manager import FLAVOURS, nsd, package, request, site, vim, zones
from tests.server.harness import problem
from tests.server.samples import descriptor
from tests.support import shared

PACKAGES, GRANTS = "/vnfpkgm/v2/vnf_packages", "/grant/v1/grants"
ONBOARDED = "/vnfpkgm/v2/onboarded_vnf_packages"
ALL = ("master", "worker", "worker")


def test_onboarding_and_fetching(serve):
    client, data = serve(), package()
    created = client.post(PACKAGES, json={"userDefinedData": {"team": "core"}}).json()
    address = f"{PACKAGES}/{created['id']}"
    assert created["onboardingState"] == "CREATED" and client.get(ONBOARDED).json() == []
    for invalid in b"not a zip", data[:-30], descriptor("a"):
        assert problem(client.put(f"{address}/package_content", data=invalid)) == (400, "bad_input")
    assert client.put(f"{address}/package_content", data=data).status_code == 202
    assert client.post(PACKAGES, data=data).json()["id"] == created["id"]
    changed = package(policies={"more": {"type": "tosca.policies.Root"}})
    assert problem(client.post(PACKAGES, data=changed)) == (409, "name_taken")

    info = client.get(f"{ONBOARDED}/box").json()
    assert (info["operationalState"], info["userDefinedData"]) == ("ENABLED", {"team": "core"})
    assert client.get(PACKAGES, params={"filter": "(eq,vnfdId,box)"}).json() == [info]
    assert client.get(PACKAGES, params={"filter": "(eq,vnfdId,fox)"}).json() == []
    assert client.get(f"{ONBOARDED}/box/package_content").content == data
    vnfd = zipfile.ZipFile(io.BytesIO(client.get(f"{ONBOARDED}/box/vnfd").content))
    assert set(vnfd.namelist()) == {"TOSCA-Metadata/TOSCA.meta", "Definitions/vnfd.yaml"}

    granted = client.post(GRANTS, json=request("INSTANTIATE", add=ALL))
    assert client.get(granted.headers["Location"].removeprefix(client.url)).json() == granted.json()
    assert problem(client.delete(address)) == (409, "in_use")
    rolled_back = {
        "notificationType": "VnfLcmOperationOccurrenceNotification",
        "operationState": "ROLLED_BACK",
        **{key: granted.json()[key] for key in ("vnfInstanceId", "vnfLcmOpOccId")},
    }
    assert client.post("/grant/v1/notifications", json=rolled_back).status_code == 204
    assert client.booked_cpu() == {} and client.delete(address).status_code == 204
    assert problem(client.post(GRANTS, json=request("INSTANTIATE"))) == (403, "grant_refused")
    for invalid in {}, [], request("EXPLODE"), request("SCALE", addResources=[{}]):
        assert problem(client.post(GRANTS, json=invalid)) == (400, "bad_input")


def test_a_service_that_grants_follow_is_not_freed_moved_or_deployed(serve):
    client = serve()
    client.post(PACKAGES, data=package())
    assert client.post("/v1/services", json=nsd("core", "left", at="costly")).status_code == 201
    assert vim(client.post(GRANTS, json=request("INSTANTIATE", add=ALL)).json()) == "costly"
    assert problem(client.delete("/v1/services/core")) == (409, "in_use")
    for route in "/v1/deployments", "/v1/replans":
        assert client.finished(client.post(f"{route}?service=core"))["result"]["code"] == "in_use"
    drained = client.finished(client.post("/v1/replans?drain=costly"))["result"]["services"]
    assert drained["core"]["outcome"] == "refused"
    assert client.booked_cpu() == {"costly": 7}
    assert client.delete("/v1/services/core?force=true").status_code == 204
    assert client.post(GRANTS, json=request("INSTANTIATE", "i2", add=ALL)).ok
    assert client.delete("/v1/services/vnf-i2").status_code == 204


def test_captured_tacker_requests_get_grants_that_match_the_etsi_schema(serve, tmp_path):
    corpus = shared("corpus/etsi/grants")
    schemas = {
        path.name.partition(".")[0]: json.loads(path.read_bytes())
        for path in (corpus / "etsi-conformance/schemas").iterdir()
    }
    sites = {"two": site(1, "ab", flavours=FLAVOURS), "three": site(2, "xyz", flavours=FLAVOURS)}
    client = serve(infrastructure=parse_infrastructure({"sites": sites}))
    answers = {}
    for name in "functional5", "basic_lcms_max":
        body = (corpus / f"tacker16-captured/instantiate-{name}.json").read_bytes()
        jsonschema.validate(client.post(GRANTS, data=body).json(), schemas["ProblemDetails"])
        archive = shutil.make_archive(tmp_path / name, "zip", shared(f"corpus/etsi/tacker/{name}"))
        assert client.post(PACKAGES, data=Path(archive).read_bytes()).status_code == 201
        response = client.post(GRANTS, data=body)
        assert response.status_code == 201, response.text
        answers[name] = granted = response.json()
        jsonschema.validate(granted, schemas["grant"])
        echoed = [each["resourceDefinitionId"] for each in granted["addResources"]]
        assert echoed == [each["id"] for each in json.loads(body)["addResources"]]
        # The two packages have one VNFD id.
        client.post(GRANTS, json=request("TERMINATE", granted["vnfInstanceId"]))
        assert client.delete(f"{PACKAGES}/{json.loads(body)['vnfdId']}").status_code == 204
    assert sorted([*filter(None, zones(answers["functional5"]))][:3]) == ["x", "y", "z"]
