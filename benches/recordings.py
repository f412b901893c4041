#!/usr/bin/env python3
"""Print Markdown tables of the accuracy and speed of `learn --data`, on logs from record.py."""

import json
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from measure import WORKLOADS, fastest, table, timed
from record import Array, Rig

DEFAULT_DT = 0.005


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
    Case(500, 1000): 100,
    Case(5000, 1000): 10,
    Case(1, 50_000, dt=0.01): 100,
    Case(500, 1000, dt=0.01, additive=0.5): 30,
}


def accuracy(rig: Rig, learn: list[object], file: Path) -> None:
    truth, rows = rig.optimal_gain(), []
    n = truth.shape[1]
    for case, count in LOGS.items():
        errors, covered = [], []
        for log in case.logs(rig, count):
            np.savez(file, t=np.arange(case.samples) * case.dt, x=log[..., :n], u=log[..., n:])
            answer = timed(*learn, file).answer
            miss = np.array(answer["K"]) - truth
            errors.append(np.linalg.norm(miss) / np.linalg.norm(truth))
            covered.append(np.abs(miss) <= 2 * np.array(answer["K_stderr"]))
        rms = np.sqrt(np.mean(np.square(errors)))
        sizes = [case.paths, case.samples, f"{case.dt:g}", f"{case.additive:g}", count]
        rows.append([*sizes, f"{rms:.2%}", f"{np.mean(covered):.1%}"])
    table(
        "Recordings: accuracy",
        "Logs of `xu_wang_shen_2025.toml` from `record.py`, which does not use the engine. The "
        "learner is given the cost alone.",
        ["Paths", "Samples", "dt", "Additive", "Logs", "RMS error of K", "Within 2 s.e."],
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


def main() -> None:
    rig = Rig.read(WORKLOADS / "xu_wang_shen_2025.toml")
    with tempfile.TemporaryDirectory() as folder:
        cost = Path(folder, "cost.json")
        cost.write_text(json.dumps({"cost": {"Q": rig.q.tolist(), "R": rig.r.tolist()}}))
        accuracy(rig, ["learn", cost, "--data"], Path(folder, "log.npz"))
        speed(rig, ["learn", cost, "--data"], Path(folder, "log.csv"))


if __name__ == "__main__":
    main()
