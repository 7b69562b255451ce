provider: mitte
peering_points: [hannover-ix, frankfurt-ix]
# It hides its sites, and chooses the site of each VNF itself.
disclose: peering_points
curve: [0, 1, 3, 10]
objective: balance
neighbours:
  nord: {url: "http://127.0.0.1:$nord", token_file: secrets/mitte-at-nord, at: hannover-ix}
  sued: {url: "http://127.0.0.1:$sued", token_file: secrets/mitte-at-sued, at: frankfurt-ix}
