#!/usr/bin/env python3
"""The factored Θ in NumPy, as a peer: factored_peer.py PROBLEM.json SKETCHES prints P, K and time.

It has no balancing, error bars or checks.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm, schur, solve_continuous_are
from scipy.linalg.lapack import dtrsyl
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.stats import norm, qmc

Array = NDArray[Any]
PATHS = 256
SIMPSON = np.array([1, 4, 2, 4, 1]) / 12
ROOT_2 = 2**0.5
BRIDGE = (
    np.array([[1, 1, 1, 1], [1, 1, -1, -1], [ROOT_2, -ROOT_2, 0, 0], [0, 0, ROOT_2, -ROOT_2]]) / 2
)


def simulate(plant: list[Array], left: Array, right: Array) -> tuple[float, Array, Array]:
    """The window, and the means of V = Φ − I and of its sketches: at the end, and integrated."""
    a, b, c, d = plant
    m, k = b.shape[1], sum(b.shape)

    def square(x: Array, y: Array) -> Array:
        return np.block([[x, y], [np.zeros((m, k))]])

    noise_rate = sum(float(np.linalg.norm(noise, 2)) ** 2 for noise in c)
    window = 1 / (64 * max(float(np.linalg.norm(a, 2)), noise_rate))
    h = window / 4
    half, noises = expm(square(a, b) * h / 2), list(enumerate(map(square, c, d)))
    normals = norm.ppf(qmc.Sobol(4 * len(c), seed=0).random(PATHS // 2)).reshape(-1, 4, len(c))
    normals = np.einsum("pij,it->ptj", normals, BRIDGE)
    means, sketches = np.zeros((2, k * k)), np.zeros((2, k * k, left.shape[1]))
    for batch in np.array_split(np.concatenate([normals, -normals]), PATHS // 32):
        phi = np.eye(k)[None]
        for step in range(4):
            phi = half @ phi
            for j, noise in noises[:: (-1) ** step]:
                xi, once = batch[:, step, j, None, None], noise @ phi
                phi = phi + h**0.5 * xi * once + h / 2 * (xi * xi - 1) * (noise @ once)
            phi = half @ phi
            v = phi - np.eye(k)
            flat = v.reshape(len(batch), -1)
            mean = flat.sum(0) / PATHS
            sketch = flat.T @ np.einsum("pis,is->ps", v @ right, left) / PATHS
            for which, weight in enumerate([step == 3, SIMPSON[step + 1] * window]):
                means[which] += weight * mean
                sketches[which] += weight * sketch
    return window, means.reshape(2, k, k), sketches.reshape(2, k, k, -1)


def factored(mean: Array, sketch: Array, left: Array, right: Array) -> Callable[[Array], Array]:
    """The map Z ↦ E[Φ'ZΦ] − Z, by Nyström's formula."""
    k = len(mean)
    values, vectors = np.linalg.eigh(np.einsum("ijs,it,jt->ts", sketch, left, right, optimize=True))
    kept = values > 1e-9 * values[-1]
    e = np.moveaxis(sketch @ (vectors[:, kept] / values[kept] ** 0.5), 2, 0).copy()
    return lambda z: z @ mean + mean.T @ z + e.reshape(-1, k).T @ (z @ e).reshape(-1, k)


def newton_step(
    theta: Callable[[Array, int], Array], drift: Array, loop: Array, residual: Array
) -> Array:
    """By GMRES, with the closed loop's mean drift as its preconditioner."""
    n = len(residual)
    t, u = schur(drift @ loop)

    def lyapunov(v: Array) -> Array:
        x = u @ dtrsyl(t, t, u.T @ v.reshape(n, n) @ u, trana="T")[0] @ u.T
        return np.asarray((x + x.T) / 2)

    operator = LinearOperator(
        (n * n, n * n), lambda v: (loop.T @ theta(lyapunov(v), 2) @ loop).ravel()
    )
    return lyapunov(gmres(operator, -residual.ravel(), rtol=1e-2, restart=30, maxiter=2)[0])


def learn(plant: list[Array], q: Array, r: Array, sketches: int) -> tuple[Array, Array]:
    n, k = len(q), len(q) + len(r)
    left, right = np.random.default_rng(0).normal(size=(2, k, sketches))
    window, means, sketched = simulate(plant, left, right)
    change, integral = (factored(means[i], sketched[i], left, right) for i in range(2))

    def theta(p: Array, passes: int) -> Array:
        target = change(np.pad(p, (0, k - n)))
        z = target / window
        for _ in range(passes):
            z = (target - integral(z)) / window
        return z

    weights = np.pad(q, (0, k - n)) + np.pad(r, (n, 0))
    drift = means[0, :n] / window
    p = solve_continuous_are(drift[:, :n], drift[:, n:], q, r)
    for _ in range(30):
        z = theta(p, 6) + weights
        loop = np.vstack([np.eye(n), -np.linalg.solve(z[n:, n:], z[n:, :n])])
        residual = loop.T @ z @ loop
        if np.linalg.norm(residual) < 1e-8 * np.linalg.norm(p):
            break
        p = p + newton_step(theta, drift, loop, residual)
    return p, loop[n:]


def main() -> None:
    problem = json.loads(Path(sys.argv[1]).read_text())
    plant = [np.array(problem["plant"][name]) for name in "ABCD"]
    q, r = (np.array(problem["cost"][name]) for name in "QR")
    start = time.perf_counter()
    p, k = learn(plant, q, r, int(sys.argv[2]))
    print(json.dumps({"P": p.tolist(), "K": k.tolist(), "seconds": time.perf_counter() - start}))


if __name__ == "__main__":
    main()
