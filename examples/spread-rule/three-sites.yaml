# An overlay: nfv-place examples/descriptor.yaml --with examples/spread-rule/three-sites.yaml
policies:
  - resilient:
      type: nfv_placer.rules.Spread
      properties: {min_sites: 3}
