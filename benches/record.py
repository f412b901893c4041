#!/usr/bin/env python3
"""Write a recording as a test rig would log it, without slqmc's simulator.

Every path has its own random start and its own input: a detuned stabilising feedback plus a
random level that changes every 40 samples. Each input is held until the next sample, and the
plant takes ten substeps between samples. The columns are path, t, x1..xn, u1..um.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np
import tomllib
from numpy.typing import NDArray
from scipy.linalg import expm, solve_continuous_are

Array = NDArray[np.float64]

SUBSTEPS = 10
LEVEL_SAMPLES = 40
DETUNING = 0.9


@dataclass(frozen=True)
class Rig:
    """A plant, with C and D stacked by Brownian motion, and its cost."""

    a: Array
    b: Array
    c: Array
    d: Array
    q: Array
    r: Array

    @staticmethod
    def read(problem: Path) -> "Rig":
        tables = tomllib.loads(problem.read_text())
        plant, cost = tables["plant"], tables["cost"]
        a, b, q, r = (
            np.array(matrix, dtype=float, ndmin=2)
            for matrix in (plant["A"], plant["B"], cost["Q"], cost["R"])
        )
        n, m = b.shape
        c = np.reshape(plant.get("C", np.zeros((n, n))), (-1, n, n))
        d = np.reshape(plant.get("D", np.zeros((len(c), n, m))), (-1, n, m))
        return Rig(a, b, c, d, q, r)

    def optimal_gain(self) -> Array:
        """K for u = Kx, by policy iteration from the gain that is best without noise."""
        identity = np.eye(len(self.a))
        p = solve_continuous_are(self.a, self.b, self.q, self.r)
        gain: Array = -np.linalg.solve(self.r, self.b.T @ p)
        for _ in range(30):
            drift = (self.a + self.b @ gain).T
            operator = np.kron(drift, identity) + np.kron(identity, drift)
            operator += sum(np.kron(noise.T, noise.T) for noise in self.c + self.d @ gain)
            if np.linalg.eigvals(operator).real.max() >= 0:
                raise SystemExit("the noise is too strong for the noise-free gain to stabilise")
            stage_cost = self.q + gain.T @ self.r @ gain
            p = np.linalg.solve(operator, -stage_cost.ravel()).reshape(identity.shape)
            dp = self.d.transpose(0, 2, 1) @ p
            weight = self.r + (dp @ self.d).sum(0)
            gain = -np.linalg.solve(weight, self.b.T @ p + (dp @ self.c).sum(0))
        return gain

    def record(self, paths: int, samples: int, dt: float, additive: float, seed: int) -> Array:
        """Samples of (x, u), in an array of paths × samples × signals."""
        n, m = self.b.shape
        gain = DETUNING * self.optimal_gain()
        h = dt / SUBSTEPS
        half = expm(np.block([[self.a, self.b], [np.zeros((m, n + m))]]) * h / 2)[:n].T
        noise = np.concatenate([self.c, self.d], axis=2).transpose(0, 2, 1)
        level_size = np.linalg.norm(self.a, 2) / np.linalg.norm(self.b, axis=0)

        rng = np.random.default_rng(seed)
        z = rng.normal(size=(paths, n + m))
        log = np.empty((paths, samples, n + m))
        for sample in range(samples):
            if sample % LEVEL_SAMPLES == 0:
                level = level_size * rng.normal(size=(paths, m))
            z[:, n:] = z[:, :n] @ gain.T + level
            log[:, sample] = z
            for dw in rng.normal(scale=h**0.5, size=(SUBSTEPS, len(noise), paths, 1)):
                z[:, :n] = z @ half
                z[:, :n] += (z @ noise * dw).sum(0)
                if additive:
                    z[:, :n] += rng.normal(scale=additive * h**0.5, size=(paths, n))
                z[:, :n] = z @ half
        return log

    def write_csv(self, out: TextIO, log: Array, dt: float, first_path: int = 1) -> None:
        """Appends the paths of `log`, after the header if they are the first."""
        n, m = self.b.shape
        if first_path == 1:
            names = [*(f"x{i + 1}" for i in range(n)), *(f"u{i + 1}" for i in range(m))]
            print("path", "t", *names, sep=",", file=out)
        times = np.arange(log.shape[1]) * dt
        rows = (",".join(["%.10g"] * (2 + n + m)) + "\n") * len(times)
        for path, signals in enumerate(log, first_path):
            table = np.column_stack([np.full_like(times, path), times, signals])
            out.write(rows % tuple(table.ravel().tolist()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problem", type=Path, help="a TOML problem file")
    parser.add_argument("out", type=Path, help="the CSV file to write")
    parser.add_argument("--paths", type=int, default=1)
    parser.add_argument("--samples", type=int, default=200_000)
    parser.add_argument("--dt", type=float, default=0.005)
    parser.add_argument("--additive", type=float, default=0.0, help="adds g dv to every state")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    rig = Rig.read(args.problem)
    log = rig.record(args.paths, args.samples, args.dt, args.additive, args.seed)
    with args.out.open("w") as out:
        rig.write_csv(out, log, args.dt)


if __name__ == "__main__":
    main()
