#!/usr/bin/env bash
# Runs the simulator's pinned-digest tests as aarch64 code under QEMU: the same bits on NEON.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/packages.sh

need gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
rustup target add aarch64-unknown-linux-gnu
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER="qemu-aarch64 -L /usr/aarch64-linux-gnu"
cargo test --locked --target aarch64-unknown-linux-gnu -p slqmc-sim --test simulation same_bits
