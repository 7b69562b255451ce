name: lab
description: Uses every key, one to a line, so that a message has to name the right one.
routing: direct
sites:
  edge:
    description: The cheapest site.
    provider: nordnet
    coordinates:
      - 53.55
      - 9.99
    capacity:
      cpu: 64
      memory: 256 GiB
      storage: 2 TiB
      resources:
        gpu: 2
    max_utilisation: 80%
    price:
      cpu: 0.01
      memory: 0.001
      storage: 0.0001
      functions:
        ids: 9
      resources:
        gpu: 1.5
    carbon: 2.5
    runtimes:
      - vm
      - container
    images:
      - ubuntu
    excluded_functions:
      - firewall
    tags:
      - europe
    flavours:
      small:
        cpu: 4
        memory: 8 GiB
        storage: 40 GiB
    vim:
      driver: mock
  core:
    provider: nordnet
    coordinates:
      latitude: 52.37
      longitude: 9.73
    price:
      cpu: 0.05
    images:
      ubuntu:
        min_disk: 10 GiB
        min_memory: 2 GiB
    tags:
      - europe
    flavours:
      - name: medium
        cpu: 8
        memory: 16 GiB
        storage: 80 GiB
    racks:
      left:
        uplink: 80 Gbps
        zone: north
        hosts:
          blade:
            count: 2
            cpu: 32
            memory: 128 GiB
            storage: 1 TiB
            link: 10 Gbps
            resources:
              gpu: 1
          spare:
            cpu: 16
            zone: south
  metro:
    provider: suedcom
    hosts:
      tower:
        cpu: 32
    fabric:
      gateway: border
      switches:
        - spine
      cables:
        - between:
            - tower
            - spine
          capacity: 40 Gbps
        - between: [spine, border]
  remote:
    provider: cheapco
    fat_tree:
      k: 2
      link: 10 Gbps
      host:
        cpu: 32
        memory: 64 GiB
        storage: 1 TiB
        link: 1 Gbps
        resources:
          gpu: 1
nodes:
  exchange:
    description: A peering point.
    provider: peerly
    coordinates: [50.11, 8.68]
links:
  - between:
      - edge
      - core
    name: backbone
    description: Leased.
    capacity: 100 Gbps
    latency: 2 ms
    jitter: 0.1 ms
    price: 0.004
    flat_price: 5
    half_duplex: true
  - between: [core, exchange]
  - between: [edge, exchange]
  - between: [core, metro]
  - between: [edge, remote]
functions:
  cache:
    description: Shared by tenants.
    sizes:
      - cpu: 4
        memory: 8 GiB
        storage: 20 GiB
        resources:
          gpu: 1
    licences: 5
    delay: 0.2 ms
