# Two sites. Deploying here needs the driver in `extensions`; planning and reserving do not.
sites:
  hamburg:
    coordinates: [53.55, 9.99]
    capacity: {cpu: 8}
    price: {cpu: 0.05}
    vim: {driver: folder}
  frankfurt:
    coordinates: [50.11, 8.68]
    capacity: {cpu: 64}
    price: {cpu: 0.06}
    vim: {driver: folder}
links:
  - {between: [hamburg, frankfurt], latency: 4 ms}
