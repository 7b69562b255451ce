# Sahhaf et al., "Network service chaining with optimized network function embedding supporting
# service decompositions", section 7.1. Its time unit is one hour here.
# For its real networks, add --topology with the Topology Zoo's BtEurope or Interoute.
description: Functions with 2 to 5 decompositions, on a network of BT Europe's size
generator: decomposition
requests: 400
arrivals: {rate: 0.04}
lifetime: {mean: 1000}
objective: cluster_cost
show: [acceptance, mean_cost, revenue_over_cost, solve_ms]

studies:
  small:
    description: The ILP, DSBM, random choice and the engine, on 24 nodes and 37 links
    seeds: 10
    time_limit: 10
    sweep: {strategy: [decomposition-ilp, dsbm, random, exact]}
  large:
    description: DSBM, random choice and the engine, on 110 nodes and 148 links
    parameters: {nodes: 110, links: 148}
    seeds: 10
    time_limit: 10
    sweep: {strategy: [dsbm, random, exact]}
