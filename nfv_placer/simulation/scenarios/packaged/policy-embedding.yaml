# Dietrich's dissertation on embedding across several providers, chapter 4, section 4.4.
description: One provider embeds the profitable part of each request of 10 to 30 nodes
generator: policy-embedding
requests: 1000
show: [acceptance, revenue, share_kept, cost_to_revenue, utilisation, solve_ms]

studies:
  thresholds:
    description: Whole requests (0) and three thresholds, by the chapter's algorithm and by ours
    sweep: {strategy: [subset-growth, exact], threshold: [0, 1.8, 2.0, 2.2]}
