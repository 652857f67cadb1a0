name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      # The oldest Rust that is supported. A new release's lints then fail no unrelated change.
      - run: rustup default 1.95
      - uses: Swatinem/rust-cache@v2
      - run: .ci/run

  # The same as `just lint`. It is apart from .ci/run, which installs only from apt and PyPI.
  lint:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: EmbarkStudios/cargo-deny-action@v2
        with:
          command: check licenses sources
      - uses: docker://rhysd/actionlint:1.7.12
