# List the recipes.
help:
    @just --list

# Run the tests.
test:
    cargo test --workspace

# Run every check that a change must pass.
check:
    .ci/run

# Check the dependencies' licences and the workflows. It needs cargo-deny and actionlint.
lint:
    cargo deny check licenses sources
    actionlint

# Check that the libraries keep the public names of a release. It needs cargo-semver-checks.
semver revision="dfc9d90":
    .ci/semver.py {{ quote(revision) }}

# Time the kernels, alone and against the hardware's limits.
bench:
    cargo bench --package twinstock-benches

# Install the peers, race them, and print the manual's tables.
[positional-arguments]
bench-peers *arguments:
    benches/peers/run "$@"

# Run the cluster scripts on a real Slurm on loopback. It needs root.
test-slurm:
    cargo build --release --locked
    slurm/test

# Build target/dist/twinstock-VERSION-TARGET.tar.gz.
dist:
    #!/usr/bin/env bash
    set -euo pipefail
    cargo build --release --locked --target-dir target
    program=target/release/twinstock{{ if os() == "windows" { ".exe" } else { "" } }}
    name=twinstock-$($program --version | cut -d' ' -f2)-$(rustc -vV | sed -n 's/^host: //p')
    folder=target/dist/$name
    rm -rf "$folder"
    mkdir -p "$folder/completions" "$folder/slurm"
    cp -R $program README.md LICENSE-APACHE LICENSE-MIT docs "$folder"
    cp slurm/submit slurm/*.sbatch "$folder/slurm"
    for pair in bash:twinstock.bash zsh:_twinstock fish:twinstock.fish powershell:_twinstock.ps1 elvish:twinstock.elv; do
        $program completions "${pair%:*}" >"$folder/completions/${pair#*:}"
    done
    tar -czf "$folder.tar.gz" -C target/dist "$name"
    echo "$folder.tar.gz"
