provider: sued
peering_points: [frankfurt-ix, leipzig-ix]
curve: quadratic
step: 10%
withdraw_above: 80%
neighbours:
  nord: {url: "http://127.0.0.1:$nord", token_file: secrets/sued-at-nord, at: leipzig-ix}
  mitte: {url: "http://127.0.0.1:$mitte", token_file: secrets/sued-at-mitte, at: frankfurt-ix}
