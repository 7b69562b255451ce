sites:
  munich:
    coordinates: [48.14, 11.58]
    price: {cpu: 0.06}
    racks:
      isar:
        uplink: 40 Gbps
        hosts:
          isar-1: {cpu: 24, memory: 192 GiB, link: 10 Gbps}
          isar-2: {cpu: 24, memory: 192 GiB, link: 10 Gbps}
  stuttgart: {coordinates: [48.78, 9.18], capacity: {cpu: 48}, price: {cpu: 0.045}}
nodes:
  core-ansbach: {}
  frankfurt-ix: {coordinates: [50.11, 8.68]}
  leipzig-ix: {coordinates: [51.34, 12.37]}
links:
  - {between: [munich, core-ansbach], capacity: 40 Gbps, latency: 0.9 ms, price: 0.001}
  - {between: [stuttgart, core-ansbach], capacity: 40 Gbps, latency: 0.7 ms, price: 0.001}
  - {between: [core-ansbach, frankfurt-ix], capacity: 10 Gbps, latency: 1 ms, price: 0.001}
  - {between: [core-ansbach, leipzig-ix], capacity: 10 Gbps, latency: 1.6 ms, price: 0.006}
