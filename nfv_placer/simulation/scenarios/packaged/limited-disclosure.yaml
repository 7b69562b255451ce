# Dietrich's dissertation on embedding across several providers, chapter 3, Table 3.
description: Traffic matrices of 10 to 20 nodes across 5 to 10 providers that hide their networks
generator: limited-disclosure
requests: 250
arrivals: {rate: 0.01}
lifetime: {min: 500, max: 5000}
show: [acceptance, mean_cost, providers, hops, solve_ms]

studies:
  disclosure:
    description: The extra cost when providers disclose only peering points, or only sites
    seeds: 5
    sweep: {disclosure: [full, sites, peering_points]}
  methods:
    description: The chapter's LP rounding against the engine, as the broker's strategy
    requests: 25
    seeds: 3
    sweep: {strategy: [vn-partition-lp, exact]}
  topologies:
    description: Table 1, which limits the number of a request's links on one substrate link
    parameters: {providers: 1, sites_each: 125, nodes: [5, 15]}
    sweep: {overlap: [1000, 20, 10, 8, 6, 5, 4]}
    show: [acceptance, revenue, mean_cost, hops, solve_ms]
