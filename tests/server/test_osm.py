import json

import pytest
import yaml

from nfv_placer.inventory import parse_infrastructure
from tests.descriptors.dialects.samples import save
from tests.server.serving import problem
from tests.support import run_cli, shared

SITES = {
    "sites": {
        "east": {
            "price": {"functions": {"box": 9}},
            "vim": {"driver": "mock", "vim_id": "id-east"},
        },
        "middle": {
            "price": {"functions": {"box": 5}},
            "vim": {"driver": "mock", "vim_account": "mid"},
        },
        "west": {"price": {"functions": {"box": 1}}, "capacity": {"cpu": 3}},
    },
    "links": [
        {"between": ["east", "middle"], "latency": "10 ms", "jitter": "4 ms"},
        {"between": ["middle", "west"], "latency": "20 ms"},
    ],
}
NSD = {
    "id": "pair",
    "constituent-vnfd": [{"member-vnf-index": n, "vnfd-id-ref": "box"} for n in (1, 2)],
    "vld": [
        {"id": "data", "vnfd-connection-point-ref": [{"member-vnf-index-ref": n} for n in (1, 2)]}
    ],
}
VNFD = {"id": "box", "vdu": [{"id": "vm", "vm-flavor": {"vcpu-count": 2, "memory-mb": 512}}]}


def accounts(reply):
    return {each["member-vnf-index"]: each["vimAccountId"] for each in reply["placement"]["vnf"]}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", ("west", "west")),
        ("--vim-account id-east --vim-account middle --vim-account other", ("middle", "middle")),
        ("--pin 1=id-east", ("id-east", "west")),
        ("--pin 1=east --latency data=29", ("east", "mid")),
        ("--pin 1=id-east --jitter data=3", ("id-east", "id-east")),
        ("--pin 1=east --pin 2=west --latency data=29", ()),
    ],
)
def test_the_command(options, expected, tmp_path):
    nsd = save(
        tmp_path, {"nsd.yaml": {"nsd-catalog": {"nsd": [NSD]}}, "infrastructure.yaml": SITES}
    )
    result = run_cli("osm", nsd, *options.split())
    reply = json.loads(result.stdout)
    assert accounts(reply) == dict(zip("12", expected, strict=False))
    assert result.exit_code == (0 if expected else 1)
    assert expected or "30 ms" in reply["reason"]


def test_the_route_counts_vnfds_sizes_and_gives_a_reason(serve):
    client = serve(infrastructure=parse_infrastructure(SITES))

    def ask(**request):
        return client.post("/v1/osm/placements", json={"nsd": NSD, "nslcmopId": "op", **request})

    assert "capacity is not checked" in " ".join(ask().json()["notes"])
    reply = ask(vnfds=[VNFD]).json()
    assert reply["placement"]["nslcmopId"] == "op" and reply["cost"] == 6
    assert sorted(accounts(reply).values()) == ["mid", "west"]
    bound = {"vld-constraints": [{"id": "data", "link-constraints": {"latency": 5}}]}
    as_text = yaml.safe_dump({"vnfd-catalog": {"vnfd": [VNFD]}})
    reply = ask(vnfds=[as_text], **{"placement-constraints": bound}).json()
    assert accounts(reply) == {"1": "mid", "2": "mid"}
    reply = ask(vnfds=[VNFD], validVimAccounts=["west"]).json()
    assert reply["placement"]["vnf"] == [] and "west" in reply["reason"]
    pin = [{"member-vnf-index": "1", "vimAccountId": "nowhere"}]
    for faulty in {"vnf": pin}, {"nsd": None}, {"nsd": 7}, {"validVimAccounts": []}:
        assert problem(ask(**faulty)) == (400, "bad_input")


def test_plas_own_files(tmp_path):
    folder, sites = shared("corpus/osm/TCSOSM-20_PLA"), tmp_path / "sites.yaml"
    lists = [folder / f"{kind}_price_list_rel7_webinar.yaml" for kind in ("vnf", "pil")]
    assert run_cli("infra", "import", *lists, "--out", sites).exit_code == 0
    reply = json.loads(run_cli("osm", folder / "nsd_unittest1.yaml", "--infra", sites).stdout)
    assert set(accounts(reply)) == {"1", "2", "3"}
    assert set(accounts(reply).values()) <= set(yaml.safe_load(sites.read_text())["sites"])
