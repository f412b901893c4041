#!/usr/bin/env python3
"""What a user would write in Numba for a sparse plant: sparse_peer.py WORKLOAD.json.

It does the work of peers.py, with any number of noises, and visits only the nonzero entries. It
prints one JSON line, as they do. Pin it to one core.
"""

import json
import sys
import time
from pathlib import Path

import numba
import numpy as np
from numpy.typing import NDArray

from peers import Array

PATHS, LANES = 256, 128


def main(file: str) -> None:
    workload = json.loads(Path(file).read_text())
    A, B, C, D = (np.array(workload["plant"][name]) for name in "ABCD")
    experiment = workload["experiment"]
    (n, m), noises, dt, windows = B.shape, len(C), experiment["dt"], experiment["windows"]
    steps = round(experiment["window_length"] / dt)
    t = np.arange(windows * steps).reshape(windows, steps) * dt
    probes = [sum(a * np.sin(w * t + p) for a, w, p in terms) for terms in experiment["probe"]]
    # Term 0 is the drift, and term j is noise j. Each acts on (x, u).
    drift = np.hstack([np.eye(n) + dt * A, dt * B])
    terms = np.concatenate([drift[None], np.sqrt(dt) * np.concatenate([C, D], 2)])

    def kernel(
        rng: np.random.Generator, places: NDArray[np.intp], values: Array, U: Array, x0: Array
    ) -> tuple[Array, Array]:
        xx, xu = np.zeros((windows, n, n)), np.zeros((windows, n, m))
        x, y, z = np.empty((n + m, LANES)), np.empty((n + m, LANES)), np.ones((1 + noises, LANES))
        for _ in range(PATHS // LANES):
            for i in range(n):
                x[i, :] = x0[i]
            for w in range(windows):
                for s in range(steps):
                    for j in range(1, 1 + noises):
                        for k in range(LANES):
                            z[j, k] = rng.standard_normal()
                    for j in range(m):
                        x[n + j, :] = U[w, s, j]
                    xx[w] += x[:n] @ x[:n].T
                    for i in range(n):
                        total = 0.0
                        for k in range(LANES):
                            total += x[i, k]
                            y[i, k] = 0.0
                        for j in range(m):
                            xu[w, i, j] += total * U[w, s, j]
                    for entry in range(len(values)):
                        term, i, j = places[entry, 0], places[entry, 1], places[entry, 2]
                        value = values[entry]
                        for k in range(LANES):
                            y[i, k] += value * z[term, k] * x[j, k]
                    x, y = y, x
        return xx, xu

    compiled = numba.njit(fastmath=True)(kernel)
    arrays = np.argwhere(terms), terms[terms != 0], np.stack(probes, -1), np.array(experiment["x0"])
    seconds = []
    # The first run compiles.
    for _ in range(4):
        start = time.perf_counter()
        xx = compiled(np.random.Generator(np.random.SFC64(1)), *arrays)[0]
        seconds.append(time.perf_counter() - start)
    nanoseconds = min(seconds) * 1e9 / (PATHS * windows * steps)
    line = {"peer": "numba", "ns_per_path_step": nanoseconds, "paths": PATHS}
    print(json.dumps({**line, "energy": float(np.trace(xx.sum(0))) * dt / PATHS}))


if __name__ == "__main__":
    main(*sys.argv[1:])
