# Builds the program and the wheel for each system, and keeps them as the run's artifacts.
name: Packages

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    steps:
      # Scripts and the built-in examples must keep their line ends on Windows.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: rustup default 1.95
      - uses: taiki-e/install-action@v2
        with:
          tool: just
      - name: Build and try the program
        run: |
          just dist
          target/release/twinstock solve fixtures/scenarios/paper.toml
      - uses: PyO3/maturin-action@v1
        with:
          rust-toolchain: "1.95"
          manylinux: auto
          # On Linux it builds in a container with an older glibc, so it shares no files with the program.
          args: --release --locked --target-dir target/wheel --out target/dist
      - name: Try the wheel
        run: |
          python -m pip install target/dist/*.whl
          python -m twinstock solve fixtures/scenarios/paper.toml
      - uses: actions/upload-artifact@v5
        with:
          name: ${{ matrix.runner }}
          path: |
            target/dist/*.tar.gz
            target/dist/*.whl
          if-no-files-found: error

  python-source:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out target/dist
      - uses: actions/upload-artifact@v5
        with:
          name: python-source
          path: target/dist/*.tar.gz
          if-no-files-found: error
