#!/usr/bin/env python3
"""Time `solve` on dense plants, alone and beside SciPy: solvers.py [SOLVE_TIME_BINARY].

Without an argument, it builds the release binary `solve-time`. It prints Markdown tables.
Both solvers run on one core, are timed in their own process, and get their best of several runs.
"""

import json
import os
import subprocess
import sys
import timeit
from functools import partial
from pathlib import Path
from typing import Any

# These must be set before OpenBLAS loads. A forced core type would slow SciPy's newer OpenBLAS.
OWN_ENVIRONMENT = dict(os.environ)
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import numpy as np  # noqa: E402
import scipy.linalg  # type: ignore[import-untyped, unused-ignore]  # noqa: E402
from numpy.typing import NDArray  # noqa: E402

Plant = dict[str, NDArray[np.float64]]
NOISY_SIZES = (50, 100, 200, 400)
NOISE_FREE_REPEATS = {10: 500, 100: 10, 200: 5}


def dense_plant(n: int, noisy: bool) -> Plant:
    """About half of the open loop's modes are unstable. There is an input for every four states."""
    random, m = np.random.default_rng(n), max(2, n // 4)
    sizes = {"A": (n, 1.0), "B": (m, 1.0)} | ({"C": (n, 0.2), "D": (m, 0.05)} if noisy else {})
    return {
        name: size * random.standard_normal((n, columns)) / np.sqrt(n)
        for name, (columns, size) in sizes.items()
    }


def build() -> str:
    command = "cargo build --release -p slqmc-benches --bin solve-time --message-format json"
    run = subprocess.run(
        command.split(), cwd=Path(__file__).parent, stdout=subprocess.PIPE, check=True
    )
    built = (json.loads(line).get("executable") for line in run.stdout.splitlines())
    return str([path for path in built if path][-1])


def run_ours(binary: str, plant: Plant, repeats: int) -> Any:
    request = json.dumps({"repeats": repeats, **{name: x.tolist() for name, x in plant.items()}})
    return json.loads(
        subprocess.check_output([binary], input=request, text=True, env=OWN_ENVIRONMENT)
    )


def print_growth(binary: str) -> None:
    print("| States, one noise | Seconds | Peak MB |\n|---:|---:|---:|")
    seconds = []
    for n in NOISY_SIZES:
        ours = run_ours(binary, dense_plant(n, noisy=True), repeats=3 if n <= 100 else 1)
        seconds.append(ours["seconds"])
        memory = f"{ours['peak_kB'] * 1.024e-3:.0f}" if ours["peak_kB"] else "unknown"
        print(f"| {n} | {ours['seconds']:.3f} | {memory} |", flush=True)
    exponent = np.polyfit(np.log(NOISY_SIZES), np.log(seconds), 1)[0]
    print(f"\nTime grows as n^{exponent:.2f}.\n")


def print_comparison(binary: str) -> None:
    print(f"| States, no noise | slqmc, ms | SciPy {scipy.__version__}, ms | Ratio | P differs by |")
    print("|---:|---:|---:|---:|---:|")
    for n, repeats in NOISE_FREE_REPEATS.items():
        plant = dense_plant(n, noisy=False)
        ours = run_ours(binary, plant, repeats)
        a, b = plant["A"], plant["B"]
        peer = partial(scipy.linalg.solve_continuous_are, a, b, np.eye(n), np.eye(b.shape[1]))
        mine, theirs = ours["seconds"], min(timeit.repeat(peer, number=1, repeat=repeats))
        gap = np.linalg.norm(peer() - ours["P"]) / np.linalg.norm(ours["P"])
        print(f"| {n} | {1e3 * mine:.3f} | {1e3 * theirs:.3f} | {mine / theirs:.2f} | {gap:.0e} |")


def main() -> None:
    if len(sys.argv) > 2 or any(word.startswith("-") for word in sys.argv[1:]):
        sys.exit(__doc__)
    binary = sys.argv[1] if len(sys.argv) > 1 else build()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print_growth(binary)
    print_comparison(binary)


if __name__ == "__main__":
    main()
