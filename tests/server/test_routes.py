import io
import json
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor

import yaml
from jsonschema import Draft202012Validator
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

import nfv_placer
from nfv_placer.inventory import demo_infrastructure
from nfv_placer.ledger.migrations import VERSION_TABLE
from nfv_placer.server.responses import STATUSES
from tests.descriptors.dialects import samples
from tests.server.granting.manager import zipped
from tests.server.harness import problem, wait_until
from tests.server.samples import descriptor, document
from tests.support import REPOSITORY, run_cli

EXAMPLE = REPOSITORY / "examples/descriptor.yaml"


def sites(plan):
    admitted = {name: each for name, each in plan["services"].items() if each["admitted"]}
    return {name: each["vnfs"]["vm"]["site"] for name, each in admitted.items()}


def test_plans_and_fragments_match_the_library_and_the_command_line(serve, tmp_path):
    client, body = serve(infrastructure=demo_infrastructure()), EXAMPLE.read_bytes()
    direct = nfv_placer.place([nfv_placer.load_service(EXAMPLE)], demo_infrastructure())
    assert client.post("/v1/plans", data=body).json() == direct.to_dict()
    assert client.services() == {}

    run_cli(EXAMPLE, "--out", tmp_path / "out")
    written = (tmp_path / "out").glob("sites/*/*.yaml")
    expected = {str(path.relative_to(tmp_path / "out")): path.read_bytes() for path in written}
    planned = client.post("/v1/plans?fragments=sol001", data=body)
    location = client.post("/v1/services", data=body).headers["Location"]
    for response in planned, client.get(f"{location}/fragments"):
        archive = zipfile.ZipFile(io.BytesIO(response.content))
        assert {name: archive.read(name) for name in expected} == expected
    nsd = client.get(f"{location}/fragments/hamburg").content
    assert nsd == expected["sites/hamburg/branch-office.yaml"]
    assert problem(client.get(f"{location}/fragments/atlantis")) == (404, "not_found")
    assert problem(client.get(f"{location}/fragments?format=pdf")) == (400, "bad_input")


def test_bookings_fill_the_sites_and_removal_frees_capacity(serve, state):
    client = serve()
    answers = [client.post("/v1/services", data=descriptor(name, 6)) for name in "abc"]
    assert [each.status_code for each in answers] == [201, 201, 409]
    assert [sites(each.json()) for each in answers[:2]] == [{"a": "cheap"}, {"b": "costly"}]
    assert problem(answers[2]) == (409, "does_not_fit")
    assert answers[2].json()["plan"]["services"]["c"]["reason"] in answers[2].json()["detail"]
    assert sites(client.post("/v1/plans", data=descriptor("c", 6)).json()) == {}
    printed = run_cli("status", "--state", state, "--json").stdout
    assert client.get("/v1/services").json() == json.loads(printed)

    assert client.post("/v1/services", data=descriptor("a", 6)).status_code == 200
    assert problem(client.post("/v1/services", data=descriptor("a", 1))) == (409, "name_taken")
    assert client.delete("/v1/services/a").status_code == 204
    assert problem(client.delete("/v1/services/a")) == (404, "unknown_service")

    name = "a/b ü?%2F\r\nX: y"
    booked = client.post("/v1/services", params={"name": name}, data=descriptor("c", 6))
    assert sites(booked.json()) == {name: "cheap"}
    assert client.get(booked.headers["Location"]).json()["name"] == name
    assert client.delete(booked.headers["Location"]).status_code == 204


def test_racing_clients_never_overbook_and_retries_book_once(serve):
    client = serve(workers=2)

    def post(number):
        name = f"s{number // 2}"
        headers = {"Idempotency-Key": name}
        return client.using(None).post("/v1/services", data=descriptor(name, 3), headers=headers)

    with ThreadPoolExecutor(12) as threads:
        answers = list(threads.map(post, range(12)))
    assert sorted(each.status_code for each in answers) == [201] * 8 + [409] * 4
    assert sum("Idempotent-Replayed" in each.headers for each in answers) == 4
    assert client.booked_cpu() == {"cheap": 6, "costly": 6}
    key = {"Idempotency-Key": next(iter(client.services()))}
    reused = client.post("/v1/services", data=descriptor("other", 1), headers=key)
    assert problem(reused) == (422, "key_reused")


def test_a_reservation_expires_unless_it_is_committed_or_booked(serve):
    client = serve()
    for name in "kept", "booked":
        client.post("/v1/services?ttl=600", data=descriptor(name))
    assert client.services()["kept"]["state"] == "reserved"
    assert client.post("/v1/services/kept/commit").json()["expires_at"] is None
    assert client.post("/v1/services", data=descriptor("booked")).status_code == 200
    assert client.post("/v1/services?ttl=0.1", data=descriptor("brief")).status_code == 201
    wait_until(lambda: "brief" not in client.services())
    assert problem(client.post("/v1/services/brief/commit")) == (404, "unknown_service")
    assert {each["state"] for each in client.services().values()} == {"booked"}
    assert client.booked_cpu() == {"cheap": 4}


def test_every_way_of_sending_descriptors(serve):
    client = serve()
    batch = [("a", 8), ("b", 8, "premium"), ("c", 7, "premium")]
    form = [("descriptor", (f"{each[0]}.yaml", descriptor(*each))) for each in batch]
    envelope = {"descriptors": [descriptor(*batch[0]).decode(), *(document(*e) for e in batch[1:])]}
    for request in {"files": form}, {"json": envelope}:
        assert sites(client.post("/v1/plans", **request).json()) == {"b": "cheap", "c": "costly"}
    csar = zipped({"top.yaml": document("a")})
    for request in {"data": csar}, {"json": document("a")}, {"files": {"descriptor": csar}}:
        assert sites(client.post("/v1/plans", **request).json()) == {"a": "cheap"}

    nsd = samples.template({"ns": samples.node("NS"), "vm": samples.vnf("box")})
    pin = {"type": "nfv_placer.policies.Location", "properties": {"sites": ["costly"]}}
    parts = {"descriptor": nsd, "vnfd": samples.vnfd("box"), "with": {"policies": [{"pin": pin}]}}
    form = {role: (f"{role}.yaml", yaml.safe_dump(each)) for role, each in parts.items()}
    plan = client.post("/v1/plans?name=ns", files=form).json()
    assert sites(plan) == {"ns": "costly"} and plan["objective"]["value"] == 4


def test_bad_requests_are_problems_and_change_nothing(serve, tmp_path):
    client, good = serve(), descriptor("a")
    local = samples.save(tmp_path, {"local.yaml": samples.vnfd("box")})
    importing = [
        samples.template({"ns": samples.node("NS"), "vm": samples.vnf("box")}, imports=[each])
        for each in (
            str(local),
            f"file://{local}",
            f"../../../../..{local}",
            f"{client.url}/a.yaml",
        )
    ]
    form = {"Content-Type": "multipart/form-data; boundary=x"}
    unended = b'--x\r\nContent-Disposition: form-data; name="descriptor"\r\n\r\n' + good
    bodies = [b"", b"\xff\x00\xfe", b"[1]", b"PK\x03\x04 cut short", b'{"descriptors": [7]}']
    queries = [
        "objective=speed",
        "strategy=x",
        "time_limit=nan",
        "ttl=-1",
        "tll=5",
        "ttl=1&ttl=2",
        "name=%00",
    ]
    for request in (
        *({"data": body} for body in bodies),
        *({"data": good, "params": query} for query in queries),
        *({"json": each} for each in importing),
        {"json": {"descriptors": [document("a")], "overlay": []}},
        {"json": {"descriptors": [document("a"), document("a")]}},
        {"files": {"descriptr": good}},
        {"data": unended, "headers": form},
        {"data": good, "headers": form},
    ):
        assert problem(client.post("/v1/services", **request)) == (400, "bad_input"), request
    error = client.post("/v1/plans", data=good.replace(b"cpu: 2", b"cpu: many")).json()
    assert (error["file"], error["line"]) == ("descriptor.yaml", 9)
    assert problem(client.get("/v1/nothing")) == (404, "not_found")
    assert problem(client.put("/v1/plans")) == (405, "method_not_allowed")
    assert client.services() == {}
    # A fetch of the imported URL would have been a second 404.
    assert 'route="none",status="404"} 1.0' in client.get("/metrics").text


def test_a_ledger_that_a_newer_release_has_migrated_is_not_written(serve, ledger):
    client = serve()
    with ledger.writing() as writer:
        writer._connection.execute(text(f"UPDATE {VERSION_TABLE} SET version_num = 'r9999'"))
    refused = client.post("/v1/services", data=descriptor("a"))
    assert problem(refused) == (503, "ledger_unavailable")
    assert str(ledger.location) not in refused.text and client.services() == {}


def test_openapi_and_metrics_match_the_responses_and_the_manual(serve):
    client = serve()
    booked = client.post("/v1/services", data=descriptor("a", 3))
    description = client.get("/openapi.json").json()
    for response in booked, client.post("/v1/services", data=descriptor("b", 99)):
        answers = description["paths"]["/v1/services"]["post"]["responses"]
        content = answers.get(str(response.status_code), answers["default"])["content"]
        schema = content[response.headers["Content-Type"]]["schema"]
        Draft202012Validator(description | schema).validate(response.json())

    pages = "".join(path.read_text("utf-8") for path in (REPOSITORY / "docs").rglob("*.md"))
    documented = {re.sub(r"\{\w+\}", "{}", path) for path in re.findall(r"[ `](/[\w/{}.]*)", pages)}
    paths = {re.sub(r"\{\w+\}", "{}", path) for path in description["paths"]}
    assert {path.replace("onboarded_", "") for path in paths} <= documented
    assert [code for code in STATUSES if f"`{code}`" not in pages] == []

    families = text_string_to_metric_families(client.get("/metrics").text)
    values = {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}
    assert values["nfv_place_request_seconds_count", "/v1/services", "201", "POST"] == 1
    assert values["nfv_place_site_booked", "cheap", "cpu"] == 3
    assert client.get("/healthz", headers={"X-Request-Id": "r-1"}).headers["X-Request-Id"] == "r-1"
