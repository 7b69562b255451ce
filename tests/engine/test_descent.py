"""The local search for traffic matrices."""

from itertools import islice

import pytest

from nfv_placer import place
from nfv_placer.engine.allocation import Allocation
from nfv_placer.engine.data.problem_data import ProblemData
from nfv_placer.engine.problem import Problem
from nfv_placer.engine.single.heuristics import is_traffic_matrix, steepest_descent
from nfv_placer.engine.single.subproblem import Subproblem
from nfv_placer.simulation.generators.disclosure import Disclosure


@pytest.mark.parametrize("seed", range(3))
def test_alone_it_reaches_the_proved_optimum_of_small_matrices(seed):
    workload = Disclosure(providers=(3, 3), sites_each=8, nodes=(6, 6))
    infrastructure = workload.infrastructure(seed, None)
    for service in islice(workload.requests(infrastructure, seed, 0), 2):
        proved = place([service], infrastructure)
        room = Allocation(ProblemData(Problem((service,), infrastructure)))
        request = room.request(0, {})
        subproblem = Subproblem(request, request.objective, room)
        assert is_traffic_matrix(subproblem)
        steepest_descent(subproblem)
        assert (proved.status, subproblem.value) == (
            "optimal",
            pytest.approx(proved.objective.value),
        )
