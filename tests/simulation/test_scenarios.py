"""Reading scenarios: studies, overrides, parameters, topologies and invalid input."""

import json
import sys
from math import inf

import pytest
from jsonschema import Draft202012Validator
from yaml import safe_load

from nfv_placer.documents import Table
from nfv_placer.documents.schema import SCHEMAS
from nfv_placer.model.errors import InputError, Origin
from nfv_placer.simulation.generators.nestor import NestorWorkload
from nfv_placer.simulation.scenarios import load_scenario, packaged
from nfv_placer.simulation.scenarios.files import ScenarioFiles
from tests.descriptors.native.samples import descriptor
from tests.support import REPOSITORY, run_cli, shared


@pytest.mark.parametrize("name", packaged())
def test_a_packaged_scenario_runs(workspace, name):
    summary = workspace.summary("--scenario", name, "--requests", 4, "--seed", 3, "--seeds", 1)
    assert summary["requests"] == 4 and summary["cases"][0]["seeds"] == [3]
    assert summary["acceptance"] > 0 and summary["revenue"] > 0
    assert summary["load_balancing_level"] >= 1


@pytest.mark.parametrize(
    "path",
    [*packaged().values(), REPOSITORY / "examples/scenarios/next-year.yaml"],
    ids=lambda path: path.stem,
)
def test_every_study_loads_and_passes_a_standard_validator(path):
    content = safe_load(path.read_text("utf-8"))
    Draft202012Validator(json.loads((SCHEMAS / "scenario.schema.json").read_text())).validate(
        content
    )
    scenario = load_scenario(str(path), ["all"])
    assert {case.study for case in scenario.cases} == set(content["studies"])


def test_the_list_names_the_studies():
    listed = json.loads(run_cli("simulate", "--list", "--json").stdout)
    assert "phi" in listed["nestor"]["studies"]


def test_the_command_line_overrides_a_study_which_overrides_the_file(workspace):
    study = {"requests": 2, "sweep": {"objective": ["cost", "latency"], "lifetime": [1, 2]}}
    settings = {"requests": 9, "seed": 5, "studies": {"short": study}}
    cases = workspace.run("--study", "short", "--objective", "balance", **settings)["cases"]
    found = [(c["settings"]["objective"], c["settings"]["lifetime"], c["seeds"]) for c in cases]
    assert found == [("balance", 1, [5]), ("balance", 2, [5])]
    assert {case["figures"]["requests"]["mean"] for case in cases} == {2}


def test_a_generators_requests_can_run_on_a_users_infrastructure(workspace):
    infrastructure = workspace.folder / "infrastructure.yaml"
    summary = workspace.summary(
        "--scenario", "stakeholder-admission", "--infra", infrastructure, "--requests", 4
    )
    assert [row["sites"] for row in workspace.rows(summary)] == ["", "", "", ""]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("reqests: 5", 2, "did you mean 'requests'"),
        ("requests: 0", 2, "needs to be from 1"),
        ("requests: many", 2, "not a number"),
        ("seeds: 1000000", 2, "too many runs"),
        ("objective: cots", 2, "did you mean 'cost'"),
        ("sweep:\n  strategy:\n  - exact\n  - dsmb", 5, "did you mean 'dsbm'"),
        ("sweep: {lode: [1, 2]}", 2, "did you mean 'load'"),
        ("sweep: {arrivals.rat: [1, 2]}", 2, "did you mean 'rate'"),
        ("duration: 1 week\nrequests: 5", 2, "either this or requests"),
        ("load: 0", 2, "above 0"),
        ("arrivals: {rate: 5/fortnight}", 2, "not a unit of time"),
        ("lifetime: {min: 2 days, max: 3 h}", 2, "is above max"),
        ("lifetime: {mean: 1, max: 2}", 2, "either a mean"),
        ("failures: [{site: wset, at: 1}]", 2, "did you mean 'west'"),
        ("failures: [{site: west}]", 2, "either 'at' or 'mean_between'"),
        ("failures: [{mean_between: 1 s, mean_repair: 1 s}]", 2, "would fail over"),
        ("generator: nestor\nparameters: {vnfs: [9, 3]}", 3, "a minimum and a maximum"),
        ("generator: nestor\nparameters: {site: 3}", 3, "did you mean 'sites'"),
        ("show: [acceptence]", 2, "did you mean 'acceptance'"),
        ("studies: {a: {windw: 1}}", 2, "did you mean 'window'"),
        ("sweep: {seeds: [1, 2]}", 2, "cannot be swept"),
        ("sweep: {load: []}", 2, "needs at least one value"),
        ("seeds: 0", 2, "needs to be at least 1"),
        ("arrivals: {together: 0}", 2, "needs to be at least 1"),
        ("window: -1 h", 2, "is negative"),
        ("failures: [{at: 1}]", 2, "'site' is missing"),
        ("time_limit: 0", 2, "needs to be above 0"),
        ("trace: t.json", 1, "a trace has its own network"),
        ("generator: nestor\nparameters: {sites: 99999}", 3, "over the limit of 20,000"),
        ("generator: shared-instances\nparameters: {components: [5]}", 3, "are 1, 2, 3 and 4"),
        ("topology: net.gml", 2, "is for a generator"),
    ],
)
def test_a_bad_scenario_exits_2_before_any_work(workspace, text, line, cause):
    result = workspace.attempt(
        "--scenario", workspace.write("s.yaml", f"services: [plain.yaml]\n{text}\n")
    )
    assert result.exit_code == 2
    assert f"s.yaml:{line}: " in result.stderr and cause in result.stderr
    assert not workspace.out.exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--scenario nestr", "did you mean 'nestor'"),
        ("--scenario nestor --study fi", "no study is called 'fi'"),
        ("--scenario nestor --requests -3", "--requests: requests: -3 is negative"),
        ("--scenario nestor --set sites=1", "needs 2 sites"),
        ("--scenario nestor --decisions d.jsonl", "one run of a --trace"),
        ("--scenario nestor --trace t.json", "either --scenario"),
        ("--scenario decomposition --strategy exact,nestor-lp", "this strategy cannot"),
    ],
)
def test_a_bad_command_exits_2_before_any_work(workspace, arguments, cause):
    result = workspace.attempt(*arguments.split())
    assert result.exit_code == 2 and cause in result.stderr
    assert not workspace.out.exists()


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"share": 0}, "every share is 0"),
        (
            {"endpoints": {"usr": "west"}},
            "no endpoint of plain is called 'usr'; did you mean 'user'",
        ),
        ({"endpoints": {"user": []}}, "needs some places"),
        ({"endpoints": {"user": "wset"}}, "did you mean 'west'"),
    ],
)
def test_an_invalid_service_entry_exits_2(workspace, entry, cause):
    scenario = workspace.scenario(services=[{"descriptor": "plain.yaml", **entry}])
    result = workspace.attempt("--scenario", scenario)
    assert result.exit_code == 2 and cause in result.stderr


def test_parameters_are_read_by_the_types_of_the_generators_fields(workspace):
    parameters = "{sites: 4, hosts: 1, racks: no, link_gbps: 2.5, vnfs: 3}"
    path = workspace.write("s.yaml", f"generator: nestor\nparameters: {parameters}\n")
    [run] = load_scenario(str(path)).runs
    assert run.workload == NestorWorkload(4, 1, False, link_gbps=2.5, vnfs=(3, 3))


def topology(name):
    return ScenarioFiles().topology(Table({"topology": str(name)}, Origin("--topology")))


def test_a_topology_keeps_only_places_and_the_fastest_of_parallel_links(workspace):
    links = "from,to,latency_ms,capacity_gbps\na,b,5,1\nb,a,2,1\nb,c,3,1\n"
    network = topology(workspace.write("links.csv", links))
    assert (list(network.nodes), network.sites) == (["a", "b", "c"], {})
    assert [link[1:5] for link in network.links.values()] == [
        ("b", "a", inf, 2),
        ("b", "c", inf, 3),
    ]


@pytest.mark.parametrize(
    ("file", "size"), [("BtEurope.gml", (24, 37)), ("Interoute.graphml", (110, 146))]
)
def test_a_topology_file_gives_the_papers_network(file, size):
    network = topology(shared(f"corpus/topologies/{file}"))
    assert (len(network.places), len(network.links)) == size


@pytest.mark.parametrize(
    "name", ["nestor", "decomposition", "shared-instances", "stakeholder-admission"]
)
def test_each_generator_fills_a_real_network(workspace, name):
    pytest.importorskip("topohub")
    summary = workspace.summary("--scenario", name, "--topology", "nobel-germany", "--requests", 2)
    used = {site for row in workspace.rows(summary) for site in row["sites"].split()}
    assert used and used <= set(topology("sndlib/nobel-germany").places)


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [
        ("topohub", ["--topology", "nobel-eu"], "topohub"),
        ("matplotlib", ["--plot"], "plots"),
        ("distributed", ["--scheduler", "tcp://127.0.0.1:8786"], "dask"),
    ],
)
def test_a_missing_extra_is_named(workspace, monkeypatch, module, arguments, extra):
    monkeypatch.setitem(sys.modules, module, None)
    result = workspace.attempt("--scenario", "decomposition", *arguments)
    assert result.exit_code == 2 and f"nfv-placer[{extra}]" in result.stderr


@pytest.mark.parametrize(
    "entry",
    [
        "    endpoints:\n      office:\n        - Hamburg",
        "failures:\n  - at: 1 h\n    site: Hamburg",
    ],
)
def test_a_mistyped_place_is_reported_at_its_own_line(tmp_path, entry):
    path = tmp_path / "own.yaml"
    path.write_text(f"services:\n  - descriptor: {REPOSITORY}/examples/descriptor.yaml\n{entry}\n")
    with pytest.raises(InputError, match=r"own.yaml:5: .*did you mean 'hamburg'"):
        load_scenario(str(path))


def test_a_scenario_warns_of_what_its_descriptors_demand_in_vain(tmp_path):
    rule = "- far: {type: acme.Far}"
    (tmp_path / "d.yaml").write_text(descriptor("fw: {type: VNF, properties: {cpu: 1}}", rule))
    (tmp_path / "own.yaml").write_text("services: [d.yaml]\ntopology:\n")
    warnings = "\n".join(load_scenario(str(tmp_path / "own.yaml")).warnings)
    assert "d.yaml:6: far is not applied" in warnings
    assert "own.yaml:2: 'topology' has no value" in warnings
