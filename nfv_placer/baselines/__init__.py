"""The papers' own methods, as strategies for comparison. See docs/reference/strategies.md."""

STRATEGIES = {
    name: f"{__name__}.{target}"
    for name, target in {
        "nestor": "nestor_lp:round_both_stages",
        "nestor-ilp": "nestor_ilp:solve",
        "nestor-lp": "nestor_lp:solve",
        "nestor-greedy": "nestor_greedy:solve",
        "nestor-host-mip": "nestor_mapping:with_host_mip",
        "nestor-host-lp": "nestor_mapping:with_host_lp",
        "vn-partition-ilp": "vn_partition:solve",
        "vn-partition-lp": "vn_partition:solve_by_rounding",
        # With one route for each link, the dissertation's mapping is Nestor's partitioning.
        "vn-mapping-ilp": "nestor_ilp:solve",
        "vn-mapping-lp": "nestor_lp:solve",
        "subset-growth": "subset_growth:solve",
        "admission-ilp": "admission_ilp:solve",
        "admission-greedy": "admission_greedy:solve",
        "decomposition-ilp": "decomposition_ilp:solve",
        "dsbm": "dsbm:solve",
        "random": "dsbm:solve_at_random",
        "sharing-ilp": "sharing_ilp:solve",
        "sharing-search": "sharing_search:solve",
    }.items()
}
