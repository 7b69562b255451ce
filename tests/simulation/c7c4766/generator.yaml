generator: virtual-networks
topology: ring.csv
parameters: {nodes: 2}
requests: 6
lifetime: 3
