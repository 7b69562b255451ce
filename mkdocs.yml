site_name: nfv-place
site_description: Places chains of virtual network functions on sites, routes and hosts
strict: true
# So that the built site also opens from a folder, with no server.
use_directory_urls: false
exclude_docs: "*.py"
hooks: [docs/hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - Import a network: how-to/importing.md
      - Understand a refusal: how-to/explanations.md
      - Read the report: how-to/report.md
      - Deploy and replan: how-to/deployment.md
      - Use OpenStack: how-to/openstack.md
      - Use Open Baton: how-to/openbaton.md
      - Grant for Tacker: how-to/tacker.md
      - Place for OSM: how-to/osm.md
      - Run in production: how-to/production.md
      - Place across providers: how-to/federation.md
      - Simulate: how-to/simulation.md
      - Add a rule: how-to/custom-rules.md
      - Add a reader, driver, strategy or format: how-to/extending.md
  - Reference:
      - Commands: reference/commands.md
      - Descriptors: reference/descriptors.md
      - Vendors' descriptors: reference/dialects.md
      - Infrastructure: reference/infrastructure.md
      - Units, encodings and limits: reference/input-files.md
      - Plans: reference/plans.md
      - Fragments: reference/fragments.md
      - The ledger: reference/ledger.md
      - Strategies: reference/strategies.md
      - HTTP: reference/http.md
      - The plugin: reference/plugin.md
      - Python: reference/python.md
      - API reference: reference/api.md
      - Extension API reference: reference/extension-api.md
      - Glossary: reference/glossary.md
  - Concepts:
      - Architecture: concepts/architecture.md
      - The mathematical model: concepts/mathematical-model.md
      - The engine: concepts/engine.md
      - Hosts: concepts/hosts.md
      - Benchmarks: concepts/benchmarks.md
      - The papers' results: concepts/papers.md
  - Contributing:
      - Development: contributing/development.md
      - Compatibility: contributing/compatibility.md
