import json

import pytest
import yaml

from nfv_placer.inventory import parse_infrastructure
from tests.descriptors.dialects.samples import save
from tests.descriptors.dialects.test_osm_settings import slice_of
from tests.server.harness import problem
from tests.server.samples import SPREAD
from tests.support import install_rule, run_cli, shared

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
def test_the_command_chooses_accounts_under_pins_and_limits(options, expected, tmp_path):
    nsd = save(
        tmp_path, {"nsd.yaml": {"nsd-catalog": {"nsd": [NSD]}}, "infrastructure.yaml": SITES}
    )
    result = run_cli("osm", nsd, *options.split())
    reply = json.loads(result.stdout)
    assert accounts(reply) == dict(zip("12", expected, strict=False))
    assert result.exit_code == (0 if expected else 1)
    assert expected or "30 ms" in reply["reason"]


def test_the_route_counts_vnfd_sizes_and_explains_a_refusal(serve):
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
    for invalid in {"vnf": pin}, {"nsd": None}, {"nsd": 7}, {"validVimAccounts": []}:
        assert problem(ask(**invalid)) == (400, "bad_input")


def test_the_sample_files_of_pla_are_placed(tmp_path):
    folder, sites = shared("corpus/osm/TCSOSM-20_PLA"), tmp_path / "sites.yaml"
    lists = [folder / f"{kind}_price_list_rel7_webinar.yaml" for kind in ("vnf", "pil")]
    assert run_cli("infra", "import", *lists, "--out", sites).exit_code == 0
    reply = json.loads(run_cli("osm", folder / "nsd_unittest1.yaml", "--infra", sites).stdout)
    assert set(accounts(reply)) == {"1", "2", "3"}
    assert set(accounts(reply).values()) <= set(yaml.safe_load(sites.read_text())["sites"])


def run_with_overlay(tmp_path, overlay, sites=SITES):
    files = {
        "nsd.yaml": {"nsd-catalog": {"nsd": [NSD]}},
        "infrastructure.yaml": sites,
        "overlay.yaml": overlay,
    }
    return run_cli("osm", save(tmp_path, files), "--with", tmp_path / "overlay.yaml")


def test_a_custom_rule_decides_the_accounts(tmp_path, monkeypatch):
    install_rule(monkeypatch, tmp_path)
    result = run_with_overlay(tmp_path, {"policies": [{"resilient": SPREAD}]})
    assert sorted(accounts(json.loads(result.stdout)).values()) == ["mid", "west"]


def test_rules_inside_a_site_choose_the_account_and_are_noted(tmp_path):
    hosts = {"h": {"count": 2, "cpu": 4, "resources": {"anything": 1}}}
    sites = SITES | {"sites": SITES["sites"] | {"east": {"price": {"cpu": 9}, "hosts": hosts}}}
    separate = {"type": "nfv_placer.policies.AntiAffinity", "properties": {"scope": "host"}}
    overlay = {
        "node_templates": {"1": {"properties": {"cpu": 1, "resources": {"anything": 1}}}},
        "policies": [{"separate": separate | {"targets": ["1", "2"]}}],
    }
    reply = json.loads(run_with_overlay(tmp_path, overlay, sites).stdout)
    assert accounts(reply)["1"] == "east"
    assert "OSM must enforce separate and the resource anything of 1" in " ".join(reply["notes"])


def test_a_rule_that_accounts_cannot_express_is_refused(tmp_path):
    overlay = {"node_templates": {"1": {"properties": {"cpu": 1, "shared": True}}}}
    result = run_with_overlay(tmp_path, overlay)
    assert result.exit_code == 2 and "cannot enforce the shared VNF 1" in result.stderr


def test_the_reply_lists_a_parameter_that_is_not_honoured(tmp_path):
    config = {"vnf": [{"member-vnf-index": 1, "vim_acount": "east"}]}
    files = {"nsd.yaml": {"nsd-catalog": {"nsd": [NSD]}}, "infrastructure.yaml": SITES}
    nsd = save(tmp_path, files | {"config.yaml": config})
    (entry,) = json.loads(run_cli("osm", nsd, "--config", tmp_path / "config.yaml").stdout)[
        "ignored"
    ]
    assert (entry["file"], entry["line"]) == (str(tmp_path / "config.yaml"), 3)
    assert "did you mean 'vim_account'" in entry["what"]
    strict = run_cli("osm", nsd, "--config", tmp_path / "config.yaml", "--fail-on-ignored")
    assert (strict.exit_code, "vim_acount" in strict.stderr) == (2, True)


def test_a_slices_members_are_named_with_their_subnets(tmp_path):
    top, files = slice_of()
    nst = save(tmp_path, {"nst.yaml": top, "infrastructure.yaml": {"sites": {"a": {}}}} | files)
    members = ("north.1", "north.2", "south.1", "south.2")
    assert accounts(json.loads(run_cli("osm", nst).stdout)) == dict.fromkeys(members, "a")
