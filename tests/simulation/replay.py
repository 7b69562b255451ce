"""Checks a trace's decisions with plain dictionaries. It is independent of the package."""

from itertools import pairwise


def replay(trace, decisions, load=1):
    """The acceptance, revenue and cost of valid decisions. An invalid one fails an assertion."""
    free = {node["id"]: node["cpu"] for node in trace["substrate"]["nodes"]}
    free |= {frozenset((e["u"], e["v"])): e["bw"] for e in trace["substrate"]["links"]}
    requests = sorted(trace["requests"], key=lambda each: each["arrival"])[: len(decisions)]
    running, admitted, revenue, cost = [], 0, 0, 0
    for request, decision in zip(requests, decisions, strict=True):
        assert decision["request"] == request["id"]
        now = request["arrival"] / load
        for _, taken in (each for each in running if each[0] <= now):
            for key, amount in taken:
                free[key] += amount
        running = [each for each in running if each[0] > now]
        if not decision["admitted"]:
            continue
        at = decision["nodes"]
        assert len(set(at.values())) == len(request["nodes"]), "nodes share a host"
        taken = [(at[str(node["id"])], node["cpu"]) for node in request["nodes"]]
        for link, route in zip(request["links"], decision["routes"], strict=True):
            assert (route[0], route[-1]) == (at[str(link["u"])], at[str(link["v"])]), "wrong ends"
            taken += [(frozenset(hop), link["bw"]) for hop in pairwise(route)]
        for key, amount in taken:
            assert key in free, "no such link"
            free[key] -= amount
            assert free[key] >= -1e-9, "over capacity"
        running.append((now + request["lifetime"], taken))
        admitted += 1
        revenue += sum(n["cpu"] for n in request["nodes"]) + sum(e["bw"] for e in request["links"])
        cost += sum(amount for _, amount in taken)
    return {"acceptance": admitted / len(decisions), "revenue": revenue, "cost": cost}
