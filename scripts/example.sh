#!/usr/bin/env bash
# Builds slqmc and learns the paper's example. Further arguments go to `slqmc learn`.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/packages.sh

need_build_packages
cargo run --locked --release -p slqmc -- learn examples/paper.toml --method vi --sampler sobol "$@"
