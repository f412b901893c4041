#!/usr/bin/env bash
# Runs every test: the Rust workspace with MPI, the Python package, and the manual's examples.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/packages.sh
target=${CARGO_TARGET_DIR:-$PWD/target}

need_build_packages libopenmpi-dev openmpi-bin libclang-dev
if command -v "${CHROMIUM:-chromium}" >/dev/null || need chromium; then
    export SLQMC_REQUIRE_TOOLS=1
else
    # On Ubuntu it is a snap, which apt cannot always install.
    echo "Going on without Chromium, so the study's report is not opened in a browser." >&2
fi
need_python "$target/venv" maturin pytest numpy scipy gymnasium

# Commands under test have their own time limits. This one is for a test that hangs in the library.
limited=(timeout --foreground 1800)
"${limited[@]}" cargo test --locked --workspace --features slqmc/mpi
"${limited[@]}" cargo test --locked --workspace --test cli a_build_without_mpi

. "$target/venv/bin/activate"
maturin develop --quiet
SLQMC=$target/debug/slqmc pytest -q
