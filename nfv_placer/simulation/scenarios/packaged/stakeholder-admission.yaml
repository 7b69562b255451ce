# Cappanera et al., on VNF placement with several stakeholders, section 6. Its time step is one hour here.
# Its networks are SNDlib's nobel-eu and nobel-germany: add --topology to use them.
description: Premium and best-effort chains, four at each step, on 11 sites of 100 units in all
generator: stakeholder-admission
parameters: {sizes: [0.5, 1, 1.5, 2]}
requests: 400
arrivals: {rate: 4, process: regular, together: 4}
# A service that ends within a step is released at the next one, so it stays for 1 to 10 steps.
lifetime: {min: 0, max: 10}
objective: preference
show: [acceptance, premium_acceptance, best_effort_acceptance, first_choice, second_choice, solve_ms]

x-one-batch: &one-batch
  requests: 20
  arrivals: {together: all}
  lifetime: forever
  seeds: 10

studies:
  load:
    <<: *one-batch
    description: Acceptance by tier in one batch, at 70 to 120% of capacity
    parameters: {sites: 17, sizes: [1]}
    sweep: {load: [0.7, 1.0, 1.2], strategy: [admission-ilp, admission-greedy, exact]}
  preferences:
    <<: *one-batch
    description: Table 7's shares of first and second choices, on 16 sites
    parameters: {sites: 16, sizes: [1]}
    sweep: {load: [0.7, 0.8, 0.9, 1.0], strategy: [admission-ilp, exact]}
  online:
    description: 100 steps of four requests
    seeds: 3
    sweep: {strategy: [admission-ilp, admission-greedy, exact]}
