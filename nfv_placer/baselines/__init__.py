"""Published methods, as strategies to compare the engine with.

Each keeps its paper's formulation or heuristic. Sizes, prices, objectives, rules and free capacity
come from the engine's `Request` and `Allocation`.
"""

STRATEGIES = {
    name: f"{__name__}.{target}"
    for name, target in {
        "nestor": "nestor:solve_both_stages_by_rounding",
        "nestor-ilp": "nestor:solve_ilp",
        "nestor-lp": "nestor:solve_by_rounding",
        "nestor-greedy": "nestor:solve_greedily",
        "nestor-host-mip": "nestor_hosts:solve_with_host_mip",
        "nestor-host-lp": "nestor_hosts:solve_with_host_rounding",
        "vn-partition-ilp": "vn_partition:solve_ilp",
        "vn-partition-lp": "vn_partition:solve_by_rounding",
        # With one route for each link, the dissertation's mapping is Nestor's partitioning.
        "vn-mapping-ilp": "nestor:solve_ilp",
        "vn-mapping-lp": "nestor:solve_by_rounding",
        "subset-growth": "subset_growth:solve",
        "admission-ilp": "admission:solve_ilp",
        "admission-greedy": "admission:solve_greedily",
        "decomposition-ilp": "decomposition:solve_ilp",
        "dsbm": "decomposition:solve_dsbm",
        "random": "decomposition:solve_dsbm_random",
        "sharing-ilp": "sharing:solve_ilp",
        "sharing-search": "sharing:solve_by_binary_search",
    }.items()
}
