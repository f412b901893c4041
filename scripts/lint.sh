#!/usr/bin/env bash
# Checks formatting, lints, import circles, types and the API docs.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/packages.sh
venv=${CARGO_TARGET_DIR:-$PWD/target}/venv

need_build_packages libopenmpi-dev libclang-dev
need_python "$venv" ruff==0.17.8 mypy==2.5.0 numpy matplotlib
. "$venv/bin/activate"

cargo fmt --all --check
# A macro declares the schemes, so cargo fmt does not find them.
rustfmt --check --edition 2024 crates/sim/src/scheme/*.rs
cargo clippy --locked --workspace --all-targets --all-features -- -D warnings
cargo clippy --locked --workspace --all-targets -- -D warnings
RUSTDOCFLAGS="-D warnings" cargo doc --locked --workspace --no-deps
python scripts/check_imports.py
ruff check
ruff format --check
mypy
