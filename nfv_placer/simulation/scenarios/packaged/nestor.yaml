# Dietrich et al., "Multi-Provider Service Chain Embedding with Nestor", Table III.
# Its Min-C is the objective cost, and its Min-W is balance.
# The table's 100 Gbps links fill up long before the servers. The paper's partitioning does not
# limit them, so the studies also run without those limits.
description: Chains of 10 to 20 VNFs that never depart, on 50 sites of 200 hosts
generator: nestor
requests: 250000
arrivals: {rate: 20/min}
# fast proves nearly every plan optimal. exact can take seconds when the infrastructure is nearly full.
strategy: fast
show: [acceptance, mean_cost, revenue, load_balancing_level, utilisation, single_visit, solve_ms]

studies:
  objectives:
    description: Min-C against Min-W at full size, without and with limits on the links
    sweep: {link_limits: [false, true], objective: [cost, balance]}
  methods:
    description: The paper's LP partitioning, its greedy baseline and the engine, at 1/100 scale
    parameters: {hosts: 2, racks: false, link_limits: false}
    requests: 2500
    sweep: {strategy: [nestor-lp, fast, nestor-greedy], objective: [cost, balance]}
  phi:
    description: Compressing chains, with and without their traffic scaling
    parameters: {compressing: true, racks: false}
    requests: 500
    sweep: {strategy: [nestor-lp, fast], phi: [false, true]}
    show: [median_network_cost, mean_cost, single_visit, solve_ms]
  expiring:
    description: Min-W in the steady state, with lifetimes of an hour to a week
    parameters: {link_limits: false}
    objective: balance
    lifetime: {min: 1 hour, max: 1 week}
    sweep: {arrivals.rate: [15/min, 20/min, 25/min]}
