# The common virtual-network-embedding benchmark, with a new substrate and stream for each seed.
description: Random graphs of 2 to 10 nodes on a Waxman network of 100, as in a trace
generator: virtual-networks
requests: 1000
arrivals: {rate: 0.16}
lifetime: {mean: 500}
strategy: fast
admission: congestion
show: [acceptance, revenue, revenue_over_cost, turned_down, solve_ms]

studies:
  admission:
    description: The effect of admission control, at the standard load and at twice that load
    seeds: 3
    sweep: {load: [1, 2], admission: [all, congestion]}
