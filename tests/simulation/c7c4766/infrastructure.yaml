sites:
  west: {hosts: {h: {count: 2, cpu: 4}}, price: {cpu: 1}}
  east: {capacity: {cpu: 6}, price: {cpu: 3}}
links:
  - {between: [west, east], latency: 5 ms, capacity: 1 Gbps}
functions:
  nat: {sizes: [{cpu: 2}]}
