sites:
  kassel: {coordinates: [51.31, 9.49], capacity: {cpu: 24}, price: {cpu: 0.02}}
  erfurt: {coordinates: [50.98, 11.03], capacity: {cpu: 16}, price: {cpu: 0.03}}
nodes:
  core-fulda: {}
  hannover-ix: {coordinates: [52.37, 9.73]}
  frankfurt-ix: {coordinates: [50.11, 8.68]}
links:
  - {between: [hannover-ix, kassel], capacity: 10 Gbps, latency: 0.8 ms, price: 0.001}
  - {between: [kassel, core-fulda], capacity: 10 Gbps, latency: 0.5 ms, price: 0.0005}
  - {between: [erfurt, core-fulda], capacity: 10 Gbps, latency: 0.7 ms, price: 0.0005}
  - {between: [core-fulda, frankfurt-ix], capacity: 10 Gbps, latency: 0.5 ms, price: 0.0005}
