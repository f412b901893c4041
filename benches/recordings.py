#!/usr/bin/env python3
"""Print Markdown tables of the accuracy and speed of `learn --data`, on logs from record.py."""

import json
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.linalg import expm, logm, solve_continuous_are

from measure import WORKLOADS, fastest, table, timed
from record import Array, Rig

DEFAULT_DT = 0.005
ESTIMATORS = ["auto", "quadratic"]


@dataclass(frozen=True)
class Case:
    paths: int
    samples: int
    dt: float = DEFAULT_DT
    additive: float = 0.0

    def logs(self, rig: Rig, count: int) -> Iterator[Array]:
        """Independent logs. Those of one path are simulated side by side, which is quicker."""
        if self.paths == 1:
            yield from rig.record(count, self.samples, self.dt, self.additive, 1)[:, None]
            return
        for seed in range(1, count + 1):
            yield rig.record(self.paths, self.samples, self.dt, self.additive, seed)


LOGS = {
    Case(100, 1000): 60,
    Case(1000, 1000): 10,
    Case(1, 50_000, dt=0.01): 60,
    Case(100, 1000, dt=0.01, additive=0.5): 60,
}


def accuracy(rig: Rig, learn: list[object], file: Path) -> None:
    truth, rows = rig.optimal_gain(), []
    n = truth.shape[1]
    for case, count in LOGS.items():
        misses: dict[str, list[tuple[Array, Array]]] = {name: [] for name in ESTIMATORS}
        for log in case.logs(rig, count):
            np.savez(file, t=np.arange(case.samples) * case.dt, x=log[..., :n], u=log[..., n:])
            for name, found in misses.items():
                answer = timed(*learn, file, "--estimator", name).answer
                found.append((np.array(answer["K"]) - truth, np.array(answer["K_stderr"])))
        row = [case.paths, case.samples, f"{case.dt:g}", f"{case.additive:g}", count]
        for found in misses.values():
            miss, bars = np.array(found).swapaxes(0, 1)
            rms = np.sqrt(np.sum(miss**2) / count) / np.linalg.norm(truth)
            row += [f"{rms:.2%}", f"{np.mean(np.abs(miss) <= 2 * bars):.1%}"]
        rows.append(row)
    table(
        "Recordings: accuracy",
        "Logs of `xu_wang_shen_2025.toml` from `record.py`, which does not use the engine. The "
        "learner is given the cost alone.",
        ["Paths", "Samples", "dt", "Additive", "Logs"]
        + [title for name in ESTIMATORS for title in (f"RMS error of K, {name}", "Within 2 s.e.")],
        rows,
    )


def speed(rig: Rig, learn: list[object], file: Path) -> None:
    batches, paths, samples = 10, 1000, 1000
    with file.open("w") as out:
        for batch in range(batches):
            log = rig.record(paths, samples, DEFAULT_DT, 0.0, batch + 1)
            rig.write_csv(out, log, DEFAULT_DT, 1 + batch * paths)
    [run] = fastest([[*learn, file]])
    size = file.stat().st_size / 1e6
    table(
        "Recordings: speed",
        "One CSV file in the page cache. Whole process on two threads, best of three.",
        ["Rows", "MB", "Seconds", "MB/s", "Peak MB"],
        [[f"{batches * paths * samples:,}", size, run.seconds, size / run.seconds, run.megabytes]],
    )


def many_states(folder: Path) -> None:
    """A random stable plant with additive noise, stepped exactly, beside least squares."""
    n, m, samples, dt = 200, 20, 50_000, 0.05
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=(n, n)) / n**0.5 - 1.2 * np.eye(n), rng.normal(size=(n, m))
    step = expm(np.block([[a, b], [np.zeros((m, n + m))]]) * dt)[:n]
    z = np.zeros((samples, n + m))
    z[:, n:] = np.repeat(rng.normal(size=(samples // 5, m)), 5, axis=0)
    for sample in range(samples - 1):
        z[sample + 1, :n] = step @ z[sample] + 0.1 * dt**0.5 * rng.normal(size=n)

    def gain(a: Array, b: Array) -> Array:
        return np.asarray(-b.T @ solve_continuous_are(a, b, np.eye(n), np.eye(m)))

    fitted = np.linalg.lstsq(z[:-1], z[1:, :n])[0].T
    usual = logm(np.vstack([fitted, np.eye(n + m)[n:]])).real[:n] / dt
    cost, log, truth = folder / "large.npz", folder / "large_log.npz", gain(a, b)
    np.savez(cost, Q=np.eye(n), R=np.eye(m))
    np.savez(log, t=np.arange(samples) * dt, x=z[:, :n], u=z[:, n:])
    run = timed("learn", cost, "--data", log)
    miss = np.array(run.answer["K"]) - truth
    misses = [miss, gain(usual[:, :n], usual[:, n:]) - truth]
    errors = [f"{np.linalg.norm(one) / np.linalg.norm(truth):.2%}" for one in misses]
    covered = f"{np.mean(np.abs(miss) <= 2 * np.array(run.answer['K_stderr'])):.1%}"
    table(
        "Recordings: many states",
        f"One log of {samples:,} samples with {m} inputs and additive noise. Whole process.",
        ["States", "Seconds", "Peak MB", "Error of K", "Least squares", "Within 2 s.e."],
        [[n, run.seconds, run.megabytes, *errors, covered]],
    )


def main() -> None:
    rig = Rig.read(WORKLOADS / "xu_wang_shen_2025.toml")
    with tempfile.TemporaryDirectory() as folder:
        cost = Path(folder, "cost.json")
        cost.write_text(json.dumps({"cost": {"Q": rig.q.tolist(), "R": rig.r.tolist()}}))
        accuracy(rig, ["learn", cost, "--data"], Path(folder, "log.npz"))
        speed(rig, ["learn", cost, "--data"], Path(folder, "log.csv"))
        many_states(Path(folder))


if __name__ == "__main__":
    main()
