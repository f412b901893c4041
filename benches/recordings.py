#!/usr/bin/env python3
"""Measure `slqmc learn --data` on logs from record.py, and print Markdown tables.

The errors are against a gain computed here, and the learner is given only the cost.
Build first, with `cargo build --release`. The speed test needs GNU time and 600 MB of disk.
"""

import argparse
import json
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from record import Array, Rig

BENCHES = Path(__file__).resolve().parent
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


# Each case, and whether it gets the full number of logs or a tenth.
CASES = [
    (Case(500, 1000), True),
    (Case(5000, 1000), False),
    (Case(1, 50_000, dt=0.01), True),
    (Case(500, 1000, dt=0.01, additive=0.5), True),
]


def accuracy(rig: Rig, learn: list[str], folder: Path, logs: int) -> None:
    truth, file = rig.optimal_gain(), folder / "log.npz"
    n = truth.shape[1]
    print("| Paths | Samples | dt | Additive | Logs | RMS error of K | Entries within 2 s.e. |")
    print("|---:|---:|---:|---:|---:|---:|---:|")
    for case, full in CASES:
        errors, covered = [], []
        for log in case.logs(rig, logs if full else max(1, logs // 10)):
            np.savez(file, t=np.arange(case.samples) * case.dt, x=log[..., :n], u=log[..., n:])
            run = subprocess.run([*learn, file], check=True, stdout=subprocess.PIPE)
            answer = json.loads(run.stdout)
            miss = np.array(answer["K"]) - truth
            errors.append(np.linalg.norm(miss) / np.linalg.norm(truth))
            covered.append(np.abs(miss) <= 2 * np.array(answer["K_stderr"]))
        rms = np.sqrt(np.mean(np.square(errors)))
        print(
            f"| {case.paths} | {case.samples} | {case.dt} | {case.additive} | {len(errors)} "
            f"| {rms:.2%} | {np.mean(covered):.1%} |",
            flush=True,
        )


def speed(rig: Rig, learn: list[str], folder: Path, rows: int) -> None:
    paths, samples = 1000, 1000
    file, usage = folder / "log.csv", folder / "usage"
    batches = max(1, rows // (paths * samples))
    with file.open("w") as out:
        for batch in range(batches):
            log = rig.record(paths, samples, DEFAULT_DT, 0.0, batch + 1)
            rig.write_csv(out, log, DEFAULT_DT, 1 + batch * paths)
    # A child of this process would count this process's memory as its own.
    command = ["time", "--format", "%M %U %S", "--output", str(usage), *learn, str(file)]
    runs = []
    for _ in range(3):
        start = time.perf_counter()
        answer = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        runs.append([time.perf_counter() - start, *map(float, usage.read_text().split())])
    seconds, kibibytes, user, system = np.median(runs, axis=0)
    size, truth = file.stat().st_size / 1e6, rig.optimal_gain()
    error = np.linalg.norm(answer["K"] - truth) / np.linalg.norm(truth)
    print("| Rows | CSV, MB | Seconds | CPU seconds | MB/s | Peak memory, MB | Error of K |")
    print("|---:|---:|---:|---:|---:|---:|---:|")
    print(
        f"| {batches * paths * samples:,} | {size:.0f} | {seconds:.2f} | {user + system:.2f} "
        f"| {size / seconds:.0f} | {kibibytes * 1024 / 1e6:.0f} | {error:.2%} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slqmc", type=Path, default=BENCHES.parent / "target/release/slqmc")
    default_problem = BENCHES / "workloads/xu_wang_shen_2025.toml"
    parser.add_argument("--problem", type=Path, default=default_problem)
    parser.add_argument("--logs", type=int, default=100, help="logs for each error; 0 skips")
    parser.add_argument("--rows", type=float, default=1e7, help="rows for the speed; 0 skips")
    args = parser.parse_args()
    rig = Rig.read(args.problem)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cost = folder / "cost.json"
        cost.write_text(json.dumps({"cost": {"Q": rig.q.tolist(), "R": rig.r.tolist()}}))
        learn = [str(args.slqmc), "learn", str(cost), "--json", "--data"]
        if args.logs:
            accuracy(rig, learn, folder, args.logs)
            print()
        if args.rows:
            speed(rig, learn, folder, int(args.rows))


if __name__ == "__main__":
    main()
