#!/usr/bin/env bash
# Builds slqmc, and learns an unstable pendulum and the paper's example. Further arguments go to both.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/packages.sh

need_build_packages
learn=(cargo run --locked --release -p slqmc -- learn)
"${learn[@]}" examples/pendulum.toml --tolerance 1e-3 "$@"
echo
"${learn[@]}" examples/paper.toml --method vi --sampler sobol "$@"
