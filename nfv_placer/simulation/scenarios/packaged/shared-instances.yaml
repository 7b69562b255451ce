# Luizelli et al., "Piecing Together the NFV Provisioning Puzzle", section IV.
description: One batch of 60 forked chains that share instances, on 200 sites
generator: shared-instances
requests: 60
arrivals: {together: all}
objective: instances
show: [acceptance, instances, latency_ms, proved, solve_ms]

studies:
  small:
    description: The ILP, its binary search and the engine, on 50 sites with up to 20 chains
    parameters: {sites: 50}
    time_limit: 60
    sweep:
      instances: [small, large]
      strategy: [sharing-ilp, sharing-search, exact]
      requests: [1, 10, 20]
  large:
    description: The engine on 200 sites, over the paper's range of 1 to 60 chains
    sweep: {instances: [small, large], requests: [1, 10, 20, 30, 40, 50, 60]}
