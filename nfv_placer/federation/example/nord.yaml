provider: nord
peering_points: [hannover-ix, leipzig-ix]
curve: queue
withdraw_above: 90%
# For `broker relay`.
max_cost_to_revenue: 1.5
neighbours:
  mitte: {url: "http://127.0.0.1:$mitte", token_file: secrets/nord-at-mitte, at: hannover-ix}
  sued: {url: "http://127.0.0.1:$sued", token_file: secrets/nord-at-sued, at: leipzig-ix}
