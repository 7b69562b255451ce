"""Replaying traces, and admission control."""

import json
from copy import deepcopy
from random import Random

import networkx as nx
import pytest

from nfv_placer.model.plan import Cost, PlacedVnf, Placement
from nfv_placer.model.resources import Resources
from nfv_placer.simulation.online.admission_control import AdmissionController
from tests.simulation.replay import replay
from tests.support import shared


def graph(cpus, *links):
    nodes = [{"id": name, "cpu": cpu} for name, cpu in cpus.items()]
    return {"nodes": nodes, "links": [{"u": u, "v": v, "bw": bw} for u, v, bw in links]}


def request(name, arrival, lifetime, *shape):
    return {"id": name, "arrival": arrival, "lifetime": lifetime, **graph(*shape)}


def overloaded_trace(seed, requests=60):
    """Twelve nodes, and about twice the demand that they can carry."""
    random = Random(seed)

    def drawn(shape, cpu, bw):
        cpus = {node: random.randint(*cpu) for node in shape}
        return cpus, *((u, v, random.randint(*bw)) for u, v in shape.edges)

    substrate = graph(*drawn(nx.circular_ladder_graph(6), (30, 60), (40, 80)))
    shapes = [nx.gnp_random_graph(random.randint(1, 5), 0.6, n) for n in range(requests)]
    stream = [
        request(n, n // 2, random.randint(1, 12), *drawn(shape, (0, 20), (0, 40)))
        for n, shape in enumerate(shapes)
    ]
    return {"substrate": substrate, "requests": stream}


def decide(workspace, trace, *arguments):
    path, log = (
        workspace.write("trace.json", json.dumps(trace, indent=1)),
        workspace.folder / "log.jsonl",
    )
    summary = workspace.summary("--trace", path, "--decisions", log, *arguments)
    return summary, [json.loads(line) for line in log.read_text().splitlines()]


def assert_replays(trace, summary, decisions, load=1):
    replayed = replay(trace, decisions, load)
    assert {name: summary[name] for name in replayed} == pytest.approx(replayed)


@pytest.mark.parametrize("load", [1, 2])
def test_replaying_the_decisions_gives_the_reported_metrics(workspace, load):
    trace = overloaded_trace(load)
    summary, decisions = decide(workspace, trace, "--load", load)
    assert_replays(trace, summary, decisions, load)
    assert 0.2 < summary["acceptance"] < 0.95


def test_the_start_of_the_public_trace_replays(workspace):
    trace = json.loads(shared("corpus/traces/virne-waxman100.json").read_text())
    trace["requests"][40:] = []
    summary, decisions = decide(workspace, trace)
    assert_replays(trace, summary, decisions)
    assert summary["acceptance"] == 1 and summary["revenue_over_cost"] >= 0.85


def test_later_requests_change_no_earlier_decision(workspace):
    trace = overloaded_trace(3, 40)
    other = {**trace, "requests": trace["requests"][:30] + overloaded_trace(4, 36)["requests"][30:]}
    assert decide(workspace, trace)[1][:30] == decide(workspace, other)[1][:30]


LINE = {
    "substrate": graph({"a": 10, "b": 0, 7: 5}, ("a", "b", 10), (7, "b", 10)),
    "requests": [
        request("late", 5, 1, {0: 8, 1: 4}, (1, 0, 10)),
        request("first", 0, 5, {0: 6, 1: 2}, (0, 1, 3), (0, 1, 3), (1, 1, 9)),
        request("opposed", 1, 1, {0: 4, 1: 3}, (1, 0, 5)),
    ],
}


def test_arrival_order_ids_repeated_links_and_half_duplex_capacity(workspace):
    summary, decisions = decide(workspace, LINE)
    there, back = ["a", "b", 7], [7, "b", "a"]
    nodes = {"0": "a", "1": 7}
    assert decisions == [
        {"request": "first", "admitted": True, "nodes": nodes, "routes": [there, there, [7]]},
        {"request": "opposed", "admitted": False},
        {"request": "late", "admitted": True, "nodes": nodes, "routes": [back]},
    ]
    assert (summary["revenue"], summary["cost"]) == (23 + 22, 20 + 32)


@pytest.mark.parametrize(
    ("routes", "fault"), [([[7, "b", "a"]], "over capacity"), ([[7, "a"]], "no such link")]
)
def test_the_replay_catches_an_invalid_decision(workspace, routes, fault):
    decisions = decide(workspace, LINE)[1]
    decisions[1] |= {"admitted": True, "nodes": {"0": "a", "1": 7}, "routes": routes}
    with pytest.raises(AssertionError, match=fault):
        replay(LINE, decisions)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda t: t.pop("substrate"), "'substrate' is missing"),
        (lambda t: t["requests"][1].pop("lifetime"), "'lifetime' is missing"),
        (lambda t: t["requests"][1].pop("nodes"), "'nodes' is missing"),
        (lambda t: t["substrate"]["nodes"][1].update(id="a"), "two nodes are called a"),
        (lambda t: t["requests"][1].pop("links"), "'links' is missing"),
        (lambda t: t["requests"][1].update(id="late"), "two requests are called late"),
        (lambda t: t["requests"][2]["links"][0].update(v=9), "no node is called '9'"),
        (lambda t: t["substrate"]["nodes"][0].update(cpu=-1), "-1 is negative"),
        (lambda t: t["substrate"]["links"][0].update(bw="wide"), "not a number"),
    ],
)
def test_a_bad_trace_is_refused_with_its_line(workspace, damage, cause):
    damage(trace := deepcopy(LINE))
    result = workspace.attempt("--trace", workspace.write("bad.json", json.dumps(trace, indent=1)))
    assert result.exit_code == 2 and cause in result.stderr and "bad.json:" in result.stderr
    assert not workspace.out.exists()


def test_decisions_never_overwrite_the_trace(workspace):
    path = workspace.write("trace.json", json.dumps(LINE))
    assert workspace.attempt("--trace", path, "--decisions", path).exit_code == 2
    assert json.loads(path.read_text()) == LINE


def test_requests_that_could_never_fit_do_not_count_as_congestion(workspace):
    stream = [request(n, n, 0.5 + n / 1000, {0: 99 if n % 2 else 1}) for n in range(60)]
    assert decide(workspace, {**LINE, "requests": stream})[0]["admitted"] == 30


def test_admission_control_rejects_the_largest_requests_only_during_congestion():
    placement = Placement({"v": PlacedVnf("s", Resources(1))}, (), (), Cost())
    controller, lifetimes = AdmissionController(), [1 + 37 * n % 100 for n in range(100)]
    assert all(controller.admits(placement, hours) for hours in lifetimes)
    for _ in range(10):
        controller.note_blocked()
    assert controller.admits(placement, 50) and not controller.admits(placement, 97)
    for hours in 5 * lifetimes:
        controller.admits(placement, hours)
    assert controller.admits(placement, 1000)
