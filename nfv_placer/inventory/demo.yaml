# An example infrastructure in Europe. The cities are real; the three providers, their
# prices and their carbon figures are invented. Every site uses the mock VIM.
#
# Prices are per hour: per vCPU, per GiB, per VNF and, on links, per Mbps.
# Carbon is in grams of CO2 per vCPU-hour.

x-hosts:
  edge: &edge {count: 3, cpu: 32, memory: 128 GiB, storage: 2 TiB, link: 25 Gbps}
  metro: &metro {count: 6, cpu: 64, memory: 256 GiB, storage: 4 TiB, link: 25 Gbps}
  core: &core {count: 8, cpu: 128, memory: 512 GiB, storage: 8 TiB, link: 100 Gbps}

sites:
  # Nordlys: northern sites with low-carbon power.
  hamburg:
    provider: nordlys
    coordinates: [53.55, 9.99]
    price: {cpu: 0.046, memory: 0.005, storage: 0.0001, functions: {firewall: 0.12}}
    carbon: 2.5
    runtimes: [vm, container, dpdk]
    tags: [eu, de, metro]
    racks:
      r1: {zone: a, uplink: 100 Gbps, hosts: {r1h: *metro}}
      r2: {zone: b, uplink: 100 Gbps, hosts: {r2h: *metro}}
  copenhagen:
    provider: nordlys
    coordinates: [55.68, 12.57]
    price: {cpu: 0.044, memory: 0.005, storage: 0.0001, functions: {firewall: 0.12}}
    carbon: 1.1
    runtimes: [vm, container]
    tags: [eu, dk, edge]
    racks:
      r1: {zone: a, uplink: 50 Gbps, hosts: {r1h: *edge}}
      r2: {zone: b, uplink: 50 Gbps, hosts: {r2h: *edge}}
  stockholm:
    provider: nordlys
    coordinates: [59.33, 18.07]
    price: {cpu: 0.027, memory: 0.003, storage: 0.0001, functions: {firewall: 0.12}}
    carbon: 0.2
    runtimes: [vm, container, dpdk]
    tags: [eu, se, core]
    racks:
      r1: {zone: a, uplink: 400 Gbps, hosts: {r1h: *core}}
      r2: {zone: b, uplink: 400 Gbps, hosts: {r2h: *core}}
      r3: {zone: a, uplink: 400 Gbps, hosts: {r3h: *core}}
      r4: {zone: b, uplink: 400 Gbps, hosts: {r4h: *core}}
  oslo:
    provider: nordlys
    coordinates: [59.91, 10.75]
    price: {cpu: 0.029, memory: 0.003, storage: 0.0001, functions: {firewall: 0.12}}
    carbon: 0.15
    runtimes: [vm, container]
    tags: ["no", metro]
    racks:
      r1: {zone: a, uplink: 100 Gbps, hosts: {r1h: *metro}}
      r2: {zone: b, uplink: 100 Gbps, hosts: {r2h: *metro}}

  # Rhenara: sites at the large exchanges, with hardware appliances.
  frankfurt:
    provider: rhenara
    coordinates: [50.11, 8.68]
    price: {cpu: 0.034, memory: 0.004, storage: 0.0001, functions: {firewall: 0.15}}
    carbon: 2.7
    runtimes: [vm, container, dpdk, hardware]
    tags: [eu, de, core]
    racks:
      r1: {zone: a, uplink: 400 Gbps, hosts: {r1h: *core}}
      r2: {zone: b, uplink: 400 Gbps, hosts: {r2h: *core}}
      r3: {zone: a, uplink: 400 Gbps, hosts: {r3h: *core}}
      r4: {zone: b, uplink: 400 Gbps, hosts: {r4h: *core}}
  amsterdam:
    provider: rhenara
    coordinates: [52.37, 4.9]
    price: {cpu: 0.036, memory: 0.004, storage: 0.0001, functions: {firewall: 0.15}}
    carbon: 2.1
    runtimes: [vm, container, dpdk, hardware]
    tags: [eu, nl, core]
    racks:
      r1: {zone: a, uplink: 400 Gbps, hosts: {r1h: *core}}
      r2: {zone: b, uplink: 400 Gbps, hosts: {r2h: *core}}
      r3: {zone: a, uplink: 400 Gbps, hosts: {r3h: *core}}
      r4: {zone: b, uplink: 400 Gbps, hosts: {r4h: *core}}
  london:
    provider: rhenara
    coordinates: [51.51, -0.13]
    price: {cpu: 0.049, memory: 0.006, storage: 0.0001, functions: {firewall: 0.15}}
    carbon: 1.5
    runtimes: [vm, container, dpdk]
    tags: [uk, metro]
    racks:
      r1: {zone: a, uplink: 100 Gbps, hosts: {r1h: *metro}}
      r2: {zone: b, uplink: 100 Gbps, hosts: {r2h: *metro}}
  warsaw:
    provider: rhenara
    coordinates: [52.23, 21.01]
    price: {cpu: 0.025, memory: 0.003, storage: 0.0001, functions: {firewall: 0.15}}
    carbon: 4.9
    runtimes: [vm, container]
    tags: [eu, pl, metro]
    racks:
      r1: {zone: a, uplink: 100 Gbps, hosts: {r1h: *metro}}
      r2: {zone: b, uplink: 100 Gbps, hosts: {r2h: *metro}}

  # Meridia: the south and west.
  paris:
    provider: meridia
    coordinates: [48.86, 2.35]
    price: {cpu: 0.038, memory: 0.004, storage: 0.0001, functions: {firewall: 0.1}}
    carbon: 0.4
    runtimes: [vm, container, dpdk]
    tags: [eu, fr, core]
    racks:
      r1: {zone: a, uplink: 400 Gbps, hosts: {r1h: *core}}
      r2: {zone: b, uplink: 400 Gbps, hosts: {r2h: *core}}
      r3: {zone: a, uplink: 400 Gbps, hosts: {r3h: *core}}
      r4: {zone: b, uplink: 400 Gbps, hosts: {r4h: *core}}
  madrid:
    provider: meridia
    coordinates: [40.42, -3.7]
    price: {cpu: 0.031, memory: 0.004, storage: 0.0001, functions: {firewall: 0.1}}
    carbon: 1.2
    runtimes: [vm, container]
    tags: [eu, es, metro]
    racks:
      r1: {zone: a, uplink: 100 Gbps, hosts: {r1h: *metro}}
      r2: {zone: b, uplink: 100 Gbps, hosts: {r2h: *metro}}
  milan:
    provider: meridia
    coordinates: [45.46, 9.19]
    price: {cpu: 0.039, memory: 0.005, storage: 0.0001, functions: {firewall: 0.1}}
    carbon: 2.3
    runtimes: [vm, container, dpdk]
    tags: [eu, it, metro]
    racks:
      r1: {zone: a, uplink: 100 Gbps, hosts: {r1h: *metro}}
      r2: {zone: b, uplink: 100 Gbps, hosts: {r2h: *metro}}
  munich:
    provider: meridia
    coordinates: [48.14, 11.58]
    price: {cpu: 0.055, memory: 0.006, storage: 0.0001, functions: {firewall: 0.1}}
    carbon: 2.4
    runtimes: [container]
    tags: [eu, de, edge]
    racks:
      r1: {zone: a, uplink: 50 Gbps, hosts: {r1h: *edge}}
      r2: {zone: b, uplink: 50 Gbps, hosts: {r2h: *edge}}

# Exchanges and customer locations, which run no VNFs.
nodes:
  berlin: {coordinates: [52.52, 13.4]}
  hanover: {coordinates: [52.37, 9.73]}
  zurich: {coordinates: [47.38, 8.54]}
  marseille: {coordinates: [43.3, 5.37]}

links:
  - {between: [hamburg, copenhagen], capacity: 100 Gbps, latency: 2.2 ms, jitter: 0.1 ms, price: 0.0002}
  - {between: [copenhagen, stockholm], capacity: 100 Gbps, latency: 3.9 ms, jitter: 0.2 ms, price: 0.0002}
  - {between: [copenhagen, oslo], capacity: 100 Gbps, latency: 3.6 ms, jitter: 0.2 ms, price: 0.0002}
  - {between: [oslo, stockholm], capacity: 100 Gbps, latency: 3.1 ms, jitter: 0.2 ms, price: 0.0002}
  - {between: [hamburg, hanover], capacity: 100 Gbps, latency: 1.1 ms, jitter: 0.1 ms, price: 0.0002}
  - {between: [hamburg, amsterdam], capacity: 100 Gbps, latency: 2.8 ms, jitter: 0.1 ms, price: 0.0002}
  - {between: [hamburg, berlin], capacity: 100 Gbps, latency: 2 ms, jitter: 0.1 ms, price: 0.0002}
  - {between: [hanover, berlin], capacity: 100 Gbps, latency: 1.9 ms, jitter: 0.1 ms, price: 0.0002}
  - {between: [hanover, frankfurt], capacity: 400 Gbps, latency: 2 ms, jitter: 0.1 ms, price: 0.0001}
  - {between: [berlin, warsaw], capacity: 100 Gbps, latency: 3.8 ms, jitter: 0.2 ms, price: 0.0002}
  - {between: [berlin, munich], capacity: 40 Gbps, latency: 3.7 ms, jitter: 0.2 ms, price: 0.0004}
  - {between: [stockholm, warsaw], capacity: 40 Gbps, latency: 5.9 ms, jitter: 0.3 ms, price: 0.0008}
  - {between: [frankfurt, amsterdam], capacity: 400 Gbps, latency: 2.7 ms, jitter: 0.1 ms, price: 0.0001}
  - {between: [amsterdam, london], capacity: 400 Gbps, latency: 2.7 ms, jitter: 0.1 ms, price: 0.0001}
  - {between: [london, paris], capacity: 100 Gbps, latency: 2.6 ms, jitter: 0.1 ms, price: 0.0002}
  - {between: [frankfurt, paris], capacity: 400 Gbps, latency: 3.5 ms, jitter: 0.2 ms, price: 0.0001}
  - {between: [frankfurt, munich], capacity: 100 Gbps, latency: 2.3 ms, jitter: 0.1 ms, price: 0.0002}
  - {between: [frankfurt, zurich], capacity: 100 Gbps, latency: 2.3 ms, jitter: 0.1 ms, price: 0.0002}
  - {between: [munich, milan], capacity: 40 Gbps, latency: 2.6 ms, jitter: 0.1 ms, price: 0.0004}
  - {between: [zurich, milan], capacity: 100 Gbps, latency: 1.7 ms, jitter: 0.1 ms, price: 0.0002}
  - {between: [milan, marseille], capacity: 100 Gbps, latency: 2.9 ms, jitter: 0.1 ms, price: 0.0002}
  - {between: [paris, marseille], capacity: 100 Gbps, latency: 4.8 ms, jitter: 0.2 ms, price: 0.0004}
  - {between: [marseille, madrid], capacity: 100 Gbps, latency: 5.9 ms, jitter: 0.3 ms, price: 0.0004}
  - {between: [paris, madrid], capacity: 100 Gbps, latency: 7.6 ms, jitter: 0.4 ms, price: 0.0004}

# For VNFs with `shared: true`.
functions:
  firewall:
    sizes: [{cpu: 4, memory: 8 GiB}, {cpu: 8, memory: 16 GiB}, {cpu: 16, memory: 32 GiB}]
    licences: 6
    delay: 0.2 ms
  nat:
    sizes: [{cpu: 4, memory: 4 GiB}, {cpu: 8, memory: 8 GiB}]
  ids:
    sizes: [{cpu: 8, memory: 16 GiB}, {cpu: 16, memory: 32 GiB}]
    licences: 3
    delay: 0.5 ms
