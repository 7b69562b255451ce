services: [service.yaml]
requests: 12
lifetime: {mean: 4}
admission: congestion
failures: [{site: west, at: 7, lasts: 1}]
