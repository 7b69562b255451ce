sites:
  hamburg:
    coordinates: [53.55, 9.99]
    price: {cpu: 0.05}
    racks:
      elbe:
        uplink: 40 Gbps
        hosts:
          elbe-1: {cpu: 12, memory: 96 GiB, link: 10 Gbps}
          elbe-2: {cpu: 12, memory: 96 GiB, link: 10 Gbps}
  berlin: {coordinates: [52.52, 13.40], capacity: {cpu: 32}, price: {cpu: 0.04}}
nodes:
  core-uelzen: {}
  hannover-ix: {coordinates: [52.37, 9.73]}
  leipzig-ix: {coordinates: [51.34, 12.37]}
links:
  - {between: [hamburg, core-uelzen], capacity: 40 Gbps, latency: 0.5 ms, price: 0.001}
  - {between: [berlin, core-uelzen], capacity: 40 Gbps, latency: 1.2 ms, price: 0.001}
  - {between: [core-uelzen, hannover-ix], capacity: 10 Gbps, latency: 0.5 ms, price: 0.001}
  - {between: [berlin, leipzig-ix], capacity: 10 Gbps, latency: 1 ms, price: 0.006}
