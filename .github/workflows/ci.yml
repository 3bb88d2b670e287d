name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ci-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  stage:
    name: ${{ matrix.stage }}
    runs-on: ubuntu-latest
    timeout-minutes: 90
    # The stages install Debian's packages. The tests kill servers, which an init process must reap.
    container:
      image: rust:1.95-bookworm
      options: --init
    strategy:
      fail-fast: false
      matrix:
        stage: [lint, test, postgres, interop]
    steps:
      - uses: actions/checkout@v5
        with:
          # The tests of installing have Cargo clone this checkout, which must not be shallow.
          fetch-depth: 0
          persist-credentials: false
      - name: Give the checkout to the container's user, so that Git trusts it
        run: chown -R "$(id -u):$(id -g)" .
      - if: matrix.stage == 'lint' || matrix.stage == 'interop'
        uses: actions/setup-node@v5
        with:
          node-version: 20
      - if: matrix.stage == 'lint'
        uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: .ci/run ${{ matrix.stage }}
