#!/usr/bin/env python3
"""Print a Markdown table of the time that `solve` takes in discrete time, and SciPy beside it."""

import os
import timeit
from functools import partial

# It comes first, because it sets up OpenBLAS before that loads.
from solvers import dense_plant, run_ours  # isort: skip

import numpy as np
import scipy.linalg

from measure import table

REPEATS = {10: 200, 50: 10, 200: 3}
# The open loop's spectral radius, which leaves about a third of its modes unstable.
RADIUS = 1.2


def row(n: int, repeats: int) -> list[object]:
    noisy = dense_plant(n, noisy=True) | {"discrete": np.ones(())}
    noisy["A"] *= RADIUS
    calm = {name: matrix for name, matrix in noisy.items() if name not in ("C", "D")}
    ours, a, b = run_ours(calm, repeats), calm["A"], calm["B"]
    peer = partial(scipy.linalg.solve_discrete_are, a, b, np.eye(n), np.eye(b.shape[1]))
    mine, theirs = ours["seconds"], min(timeit.repeat(peer, number=1, repeat=repeats))
    gap = np.linalg.norm(peer() - ours["P"]) / np.linalg.norm(ours["P"])
    with_noise = run_ours(noisy, repeats)["seconds"]
    return [n, 1e3 * with_noise, 1e3 * mine, 1e3 * theirs, mine / theirs, f"{gap:.0e}"]


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    table(
        "Solving in discrete time",
        "Dense plants with n/4 inputs and a third of their modes unstable, with one noise and with "
        f"none, beside `solve_discrete_are` of SciPy {scipy.__version__}. Each is timed within its "
        "process, on one core, at its best of several calls.",
        ["n", "With noise, ms", "Without, ms", "SciPy, ms", "slqmc ÷ SciPy", "P differs by"],
        [row(n, repeats) for n, repeats in REPEATS.items()],
    )
