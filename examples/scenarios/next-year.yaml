# A year of orders on the demo infrastructure. Add --infra to try them on your own.
description: Branch offices and video delivery, for a year
services:
  - descriptor: ../descriptor.yaml
    share: 4
    traffic: [0.5, 2]
    endpoints: {office: [hamburg, copenhagen, amsterdam, paris, munich]}
  - descriptor: ../video-delivery.yaml
    share: 1
duration: 1 year
arrivals: {rate: 1/day}
lifetime: {mean: 26 weeks}
failures:
  - {mean_between: 1 year, mean_repair: 8 h}
strategy: fast

studies:
  growth:
    description: Does spreading the load keep more room for growth?
    seeds: 5
    sweep: {load: [1, 2, 4], objective: [cost, balance]}
  outage:
    description: Frankfurt is down for a week in autumn
    failures:
      - {site: frankfurt, at: 40 weeks, lasts: 1 week}
