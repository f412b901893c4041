#!/usr/bin/env bash
# Installs the peers, runs every benchmark and rewrites results/benchmarks.md with its plot.
# It needs Python 3.11 or later, 1 GB of disk and an idle machine.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/packages.sh
target=${CARGO_TARGET_DIR:-$PWD/target}

need_build_packages time
need_python "$target/peers" numpy scipy numba jax diffrax matplotlib threadpoolctl maturin
. "$target/peers/bin/activate"
maturin develop --release --quiet
cargo build --locked --release --workspace

{
    cat <<END
# Benchmarks

\`scripts/benchmark.sh\` wrote this page in one run. [Performance](../docs/performance.md) explains the figures.

- Processor: $(lscpu | sed -n 's/^Model name: *//p' | head -n 1), $(nproc) cores, with $(grep -m1 -owE 'avx2|avx512dq|asimd' /proc/cpuinfo | paste -sd' ')
- System: $(. /etc/os-release && echo "$PRETTY_NAME"), $(rustc --version | cut -d' ' -f1-2), $(python --version)
- Peers: $(pip freeze | grep -iE '^(numpy|numba|jax|diffrax)==' | sed 's/==/ /' | paste -sd, | sed 's/,/, /g')

END
    python benches/throughput.py "$target/throughput.svg"
    for script in large algebra kernels sparse evaluate tolerance simulators solvers discrete cluster study_overhead recordings python_calls; do
        python "benches/$script.py"
    done
} | tee "$target/benchmarks.md"
python scripts/picture.py results/pendulum.png
mv "$target/benchmarks.md" "$target/throughput.svg" results/
