# Uses every key of the infrastructure file.
x-host: &host {cpu: 16, memory: 64 GiB, storage: 2 TiB, link: 10 Gbps}
sites:
  hamburg:
    provider: nord
    coordinates: [53.55, 9.99]
    capacity: {cpu: 48, memory: 256 GiB, storage: 4 TiB}
    max_utilisation: 90%
    price: {cpu: 0.04, memory: 0.005, storage: 0.001, functions: {firewall: 2}}
    carbon: 2.5
    runtimes: [vm, container]
    excluded_functions: [crawler]
    tags: [eu]
    flavours: {small: {cpu: 2, memory: 4 GiB}, large: {cpu: 8, memory: 16 GiB}}
    vim: {driver: mock}
  frankfurt:
    provider: sued
    coordinates: [50.11, 8.68]
    price: {cpu: 0.03}
    tags: [eu]
    racks:
      r1: {zone: east, hosts: {a: {<<: *host, count: 2}}}
      r2: {zone: west, hosts: {b: {<<: *host, count: 2}}}
    fabric:
      gateway: border
      switches: [spine]
      cables:
        - {between: [r1, spine], capacity: 40 Gbps}
        - {between: [r2, spine], capacity: 40 Gbps}
        - {between: [spine, border]}
  berlin:
    coordinates: [52.52, 13.40]
    price: {cpu: 0.06}
    images: [router-1.0]
    fat_tree: {k: 2, host: {cpu: 8, memory: 32 GiB}, link: 10 Gbps}
nodes:
  exchange: {coordinates: [52.37, 9.73], provider: nord}
links:
  - {between: [hamburg, exchange], capacity: 100 Gbps, latency: 2 ms, price: 0.0004}
  - {between: [exchange, frankfurt], latency: 3 ms, jitter: 1 ms, flat_price: 0.1}
  - {name: spur, between: [exchange, berlin], capacity: 5 Gbps, half_duplex: true, latency: 2 ms}
functions:
  nat: {sizes: [{cpu: 4}, {cpu: 8, memory: 16 GiB}], licences: 5, delay: 0.2 ms}
routing: any
