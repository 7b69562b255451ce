name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    # The script installs Debian's packages, as root.
    container: python:3.11-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          # The released manuals are read from the history.
          fetch-depth: 0
      - run: git config --global --add safe.directory '*'
      - run: apt-get update -qq && apt-get install -qq sqlite3
      - run: bash .ci/run
