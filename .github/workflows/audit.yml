name: Dependency audit

on:
  # An advisory can appear for a dependency that has not changed.
  schedule:
    - cron: "23 5 * * *"
  pull_request:
    paths: [Cargo.lock, deny.toml, .ci/audit]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  audit:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: .ci/audit
