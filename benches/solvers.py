#!/usr/bin/env python3
"""Print Markdown tables of the time that `solve` takes on dense plants, and SciPy beside it."""

import json
import os
import subprocess
import timeit
from functools import partial
from typing import Any

# These must be set before OpenBLAS loads. A forced core type would slow SciPy's newer OpenBLAS.
OWN_ENVIRONMENT = dict(os.environ)
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import numpy as np  # noqa: E402
import scipy.linalg  # noqa: E402
from numpy.typing import NDArray  # noqa: E402

from measure import RELEASE, table  # noqa: E402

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


def run_ours(plant: Plant, repeats: int) -> Any:
    request = json.dumps({"repeats": repeats, **{name: x.tolist() for name, x in plant.items()}})
    command = [RELEASE / "solve-time"]
    output = subprocess.check_output(command, input=request, text=True, env=OWN_ENVIRONMENT)
    return json.loads(output)


def growth() -> None:
    runs = {n: run_ours(dense_plant(n, noisy=True), 3 if n <= 200 else 1) for n in NOISY_SIZES}
    seconds = [run["seconds"] for run in runs.values()]
    exponent = np.polyfit(np.log(NOISY_SIZES), np.log(seconds), 1)[0]
    table(
        "Solving with noise",
        "Dense plants with one noise, half of their modes unstable and n/4 inputs, on one core, "
        f"with all checks. Time grows as n^{exponent:.2f}.",
        ["n", "Seconds", "Peak MB"],
        [[n, run["seconds"], run["peak_kB"] / 1024] for n, run in runs.items()],
    )


def beside_scipy() -> None:
    rows = []
    for n, repeats in NOISE_FREE_REPEATS.items():
        plant = dense_plant(n, noisy=False)
        ours = run_ours(plant, repeats)
        a, b = plant["A"], plant["B"]
        peer = partial(scipy.linalg.solve_continuous_are, a, b, np.eye(n), np.eye(b.shape[1]))
        mine, theirs = ours["seconds"], min(timeit.repeat(peer, number=1, repeat=repeats))
        gap = np.linalg.norm(peer() - ours["P"]) / np.linalg.norm(ours["P"])
        rows.append([n, 1e3 * mine, 1e3 * theirs, mine / theirs, f"{gap:.0e}"])
    table(
        "Solving without noise",
        f"The same plants beside `solve_continuous_are` of SciPy {scipy.__version__}. Each is "
        "timed within its process, on one core, at its best of several calls.",
        ["n", "slqmc, ms", "SciPy, ms", "slqmc ÷ SciPy", "P differs by"],
        rows,
    )


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    growth()
    beside_scipy()
