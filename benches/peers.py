#!/usr/bin/env python3
"""Time what a user would write instead: peers.py WORKLOAD.toml [numpy numba jax diffrax].

Each peer runs the workload's Euler steps in f64 with Gaussian increments, and sums x x' and x u'
at every step. Compile time is left out, and the best of three runs counts. It prints one JSON
line for each peer, with E∫|x|² dt as a check that all did the same work. Pin it to one core:
    OPENBLAS_NUM_THREADS=1 taskset -c 0 python peers.py workloads/n2.toml
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tomllib
from numpy.typing import NDArray

Array = NDArray[np.float64]
Run = Callable[[], float]


class Workload:
    """An Euler step is x ← Fx + FU + (Gx + GU)·z, with FU and GU by window and step."""

    def __init__(self, path: Path) -> None:
        file = tomllib.loads(path.read_text())
        experiment = file["experiment"]
        self.A, self.B, self.C, self.D = (np.array(file["plant"][name]) for name in "ABCD")
        self.n, self.m = self.B.shape
        self.x0, self.dt = np.array(experiment["x0"]), float(experiment["dt"])
        self.windows = int(experiment["windows"])
        self.steps = round(experiment["window_length"] / self.dt)
        # So few that the state stays in cache.
        self.paths = 4096 if self.n <= 2 else 1024 if self.n <= 8 else 512
        t = np.arange(self.windows * self.steps).reshape(self.windows, self.steps) * self.dt
        probes = [sum(a * np.sin(w * t + p) for a, w, p in terms) for terms in experiment["probe"]]
        self.U = np.stack(probes, -1)
        self.F, self.G = np.eye(self.n) + self.dt * self.A, np.sqrt(self.dt) * self.C
        self.FU, self.GU = self.dt * self.U @ self.B.T, np.sqrt(self.dt) * self.U @ self.D.T

    def energy(self, xx: Array) -> float:
        return float(np.trace(np.sum(xx, axis=0))) * self.dt / self.paths


def numpy_peer(work: Workload) -> Run:
    n, U, FU, GU = work.n, work.U, work.FU, work.GU

    def run() -> float:
        rng = np.random.Generator(np.random.SFC64(1))
        x, both = np.tile(work.x0[:, None], work.paths), np.vstack([work.F, work.G])
        xx, xu = np.zeros((work.windows, n, n)), np.zeros((work.windows, n, work.m))
        for w, s in np.ndindex(work.windows, work.steps):
            xx[w] += x @ x.T
            xu[w] += np.outer(x.sum(1), U[w, s])
            y, z = both @ x, rng.standard_normal(work.paths)
            x = y[:n] + FU[w, s, :, None] + (y[n:] + GU[w, s, :, None]) * z
        return work.energy(xx)

    return run


def numba_peer(work: Workload, three_point: bool = False) -> Run:
    import numba

    # Numba compiles these in as constants.
    lanes, n, m, paths, windows, steps = 128, work.n, work.m, work.paths, work.windows, work.steps

    def kernel(
        rng: np.random.Generator, F: Array, G: Array, FU: Array, GU: Array, U: Array, x0: Array
    ) -> tuple[Array, Array]:
        xx, xu = np.zeros((windows, n, n)), np.zeros((windows, n, m))
        x, y, z = np.empty((n, lanes)), np.empty((n, lanes)), np.empty(lanes)
        words = np.zeros(lanes, np.uint64)
        for _ in range(paths // lanes):
            for i in range(n):
                x[i, :] = x0[i]
            for w in range(windows):
                for s in range(steps):
                    if three_point:
                        # Sixteen digits in base six from each word, as slqmc takes them.
                        if (w * steps + s) % 16 == 0:
                            words = rng.integers(0, 2**64 - 1, lanes, np.uint64)
                        for k in range(lanes):
                            doubled = words[k] + words[k]
                            size = 3**0.5 if doubled < np.uint64(2**64 // 3) else 0.0
                            z[k] = size if words[k] < np.uint64(2**63) else -size
                            words[k] = doubled + doubled + doubled
                    else:
                        for k in range(lanes):
                            z[k] = rng.standard_normal()
                    for i in range(n):
                        for j in range(i, n):
                            total = 0.0
                            for k in range(lanes):
                                total += x[i, k] * x[j, k]
                            xx[w, i, j] += total
                        total = 0.0
                        for k in range(lanes):
                            total += x[i, k]
                        for j in range(m):
                            xu[w, i, j] += total * U[w, s, j]
                    for i in range(n):
                        f, g = FU[w, s, i], GU[w, s, i]
                        for k in range(lanes):
                            y[i, k] = f + g * z[k]
                        for j in range(n):
                            f, g = F[i, j], G[i, j]
                            for k in range(lanes):
                                y[i, k] += (f + g * z[k]) * x[j, k]
                    x, y = y, x
        return xx, xu

    compiled = numba.njit(fastmath=True)(kernel)
    arrays = work.F, work.G, work.FU, work.GU, work.U, work.x0
    return lambda: work.energy(compiled(np.random.Generator(np.random.SFC64(1)), *arrays)[0])


def load_jax() -> tuple[Any, Any]:
    import jax

    jax.config.update("jax_enable_x64", True)
    return jax, jax.numpy


def jax_peer(work: Workload) -> Run:
    jax, jnp = load_jax()

    def step(carry: Any, inputs: Any) -> tuple[Any, None]:
        (x, xx, xu), (key, fu, gu, u) = carry, inputs
        z = jax.random.normal(key, (work.paths,))
        y = work.F @ x + fu[:, None] + (work.G @ x + gu[:, None]) * z
        return (y, xx + x @ x.T, xu + jnp.outer(x.sum(1), u)), None

    def window(x: Any, inputs: Any) -> tuple[Any, Any]:
        sums = jnp.zeros((work.n, work.n)), jnp.zeros((work.n, work.m))
        (x, xx, xu), _ = jax.lax.scan(step, (x, *sums), inputs)
        return x, (xx, xu)

    def run(key: Any) -> Any:
        keys = jax.random.split(key, work.windows * work.steps).reshape(work.windows, work.steps)
        start = jnp.tile(work.x0[:, None], work.paths)
        return jax.lax.scan(window, start, (keys, work.FU, work.GU, work.U))[1]

    compiled = jax.jit(run)
    return lambda: work.energy(np.asarray(compiled(jax.random.key(1))[0]))


def diffrax_peer(work: Workload) -> Run:
    jax, jnp = load_jax()
    import diffrax

    n, dt = work.n, work.dt
    inputs, sums = jnp.asarray(work.U.reshape(-1, work.m)), jnp.zeros(n * (n + work.m))

    def held(t: Any) -> Any:
        return inputs[jnp.minimum((t / dt + 0.5).astype(int), len(inputs) - 1)]

    def drift(t: Any, y: Any, _: None) -> Any:
        x, u = y[:n], held(t)
        products = jnp.outer(x, x).ravel(), jnp.outer(x, u).ravel()
        return jnp.concatenate([work.A @ x + work.B @ u, *products])

    def diffusion(t: Any, y: Any, _: None) -> Any:
        return jnp.concatenate([work.C @ y[:n] + work.D @ held(t), sums])

    def path(key: Any) -> Any:
        noise = diffrax.ControlTerm(diffusion, diffrax.UnsafeBrownianPath((), key))
        return diffrax.diffeqsolve(
            diffrax.MultiTerm(diffrax.ODETerm(drift), noise),
            diffrax.Euler(),
            0,
            len(inputs) * dt,
            dt,
            jnp.concatenate([work.x0, sums]),
            adjoint=diffrax.ForwardMode(),
            max_steps=len(inputs) + 5,
        ).ys[0]

    run = jax.jit(lambda key: jax.vmap(path)(jax.random.split(key, work.paths)).mean(0))
    return lambda: float(np.trace(np.asarray(run(jax.random.key(1)))[n : n + n * n].reshape(n, n)))


PEERS: dict[str, Callable[[Workload], Run]] = {
    "numpy": numpy_peer,
    "numba": numba_peer,
    "numba-three-point": lambda work: numba_peer(work, three_point=True),
    "jax": jax_peer,
    "diffrax": diffrax_peer,
}


def main(file: str, *names: str) -> None:
    work = Workload(Path(file))
    for name in names or PEERS:
        run = PEERS[name](work)
        energy, best = run(), float("inf")
        for _ in range(3):
            start = time.perf_counter()
            run()
            best = min(best, time.perf_counter() - start)
        nanoseconds = best * 1e9 / (work.paths * work.windows * work.steps)
        line = {"peer": name, "ns_per_path_step": nanoseconds, "energy": energy}
        print(json.dumps({**line, "paths": work.paths}), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
