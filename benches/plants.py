"""Large problems for the benchmarks, as the tables of a JSON problem file.

dense    random and unstable, with a quarter as many inputs as states, and one noise
noises   the same with eight noises
heat     a stiff rod with a source, heated at every 16th node; one noise scales the whole state
chain    masses on springs, pushed at every 8th mass; each spring has a noise of its own
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrices = tuple[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[Any]]


def dense(n: int, rng: np.random.Generator, noises: int = 1) -> Matrices:
    m, spread = max(1, n // 4), np.sqrt(n * max(1, noises / 2))
    a = rng.normal(size=(n, n)) / np.sqrt(n) - 0.5 * np.eye(n)
    b = 2 * rng.normal(size=(n, m)) / np.sqrt(n)
    c = 0.2 * rng.normal(size=(noises, n, n)) / spread
    return a, b, c, 0.1 * rng.normal(size=(noises, n, m)) / spread


def heat(n: int, rng: np.random.Generator) -> Matrices:
    a = (n / 16) ** 2 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)) + 0.1 * np.eye(n)
    b = np.sqrt(n / 16) * np.eye(n)[:, min(8, n // 2) :: 16]
    return a, b, np.diag(rng.uniform(0.1, 0.3, n))[None], np.zeros((1, *b.shape))


def chain(n: int, rng: np.random.Generator) -> Matrices:
    masses = n // 2
    stretch = np.eye(masses) - np.eye(masses, k=-1)
    stiffness = rng.uniform(0.8, 1.2, masses)
    springs = stiffness[:, None, None] * stretch[:, :, None] * stretch[:, None, :]
    a, c = np.zeros((n, n)), np.zeros((masses, n, n))
    a[:masses, masses:] = np.eye(masses)
    a[masses:, :masses], a[masses:, masses:] = -springs.sum(0), -0.2 * np.eye(masses)
    c[:, masses:, :masses] = -0.1 * springs
    b = np.eye(n)[:, masses::8]
    return a, b, c, np.zeros((masses, *b.shape))


KINDS: dict[str, Callable[[int, np.random.Generator], Matrices]] = {
    "dense": dense,
    "noises": partial(dense, noises=8),
    "heat": heat,
    "chain": chain,
}


def problem(kind: str, states: int, throughput: bool = False) -> dict[str, Any]:
    """`throughput` adds the experiment of the workloads: one episode of 2,000 Euler steps."""
    rng = np.random.default_rng(0)
    matrices = KINDS[kind](states, rng)
    n, m = matrices[1].shape
    tables: dict[str, Any] = {
        "plant": {name: (x + 0.0).tolist() for name, x in zip("ABCD", matrices, strict=True)},
        "cost": {"Q": np.eye(n).tolist(), "R": np.eye(m).tolist()},
    }
    if throughput:
        probe = rng.uniform([0.3, 0.2, 0], [0.6, 5, 6], size=(m, 6, 3))
        tables["experiment"] = {
            "x0": rng.normal(size=(int(n),)).tolist(),
            "probe": probe.tolist(),
            "episodes": 1,
            "windows": 20,
            "window_length": 0.5,
            "dt": 0.005,
            "paths": 4096,
            "scheme": "euler",
            "antithetic": False,
            "groups": 4,
        }
    return tables
