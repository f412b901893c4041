#!/usr/bin/env python3
"""Print Markdown tables of the time that large plants take to learn, beside a NumPy peer."""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from measure import ROOT, Timed, fastest, table, timed
from plants import problem

TOLERANCE = 1e-2
SIZES = (2, 8, 48, 100, 200, 500)
# The sketches that the peer needs for each plant.
BESIDE_PEER = {("dense", 200): 16, ("noises", 100): 16, ("heat", 256): 16, ("chain", 64): 48}


def written(folder: Path, kind: str, states: int) -> Path:
    file = folder / f"{kind}{states}.json"
    file.write_text(json.dumps(problem(kind, states)))
    return file


def learn(file: Path, rounds: int) -> Timed:
    return fastest([["learn", file, "--tolerance", TOLERANCE]], rounds)[0]


def true_error(run: Timed) -> float:
    return float(max(run.answer["reference"][name] for name in ("P_error", "K_error")))


def growth(folder: Path) -> None:
    rows, runs = [], {}
    for states in SIZES:
        file = written(folder, "dense", states)
        runs[states] = run = learn(file, 3 if states <= 100 else 1)
        solve = timed("solve", file, "--threads", 1).seconds
        paths, error = run.answer["paths"], f"{true_error(run):.1e}"
        rows.append([states, run.seconds, run.megabytes, paths, error, solve, run.seconds / solve])
    small, large = (runs[states] for states in SIZES[-2:])
    span = math.log(SIZES[-1] / SIZES[-2])
    time_power = math.log(large.seconds / small.seconds) / span
    memory_power = math.log(large.megabytes / small.megabytes) / span
    table(
        "Time to a gain against the number of states",
        f"`learn --tolerance {TOLERANCE:g}` on dense, unstable plants with n/4 inputs and one "
        "noise, as a whole process on all cores, with error bars and the reference. Between the "
        f"last two rows time grows as n^{time_power:.1f}, and memory as n^{memory_power:.1f}.",
        ["n", "Seconds", "Peak MB", "Paths", "True error", "`solve`, one thread", "Ratio"],
        rows,
    )


def beside_peer(folder: Path) -> None:
    # A forced core type would slow NumPy's newer OpenBLAS.
    free = {name: value for name, value in os.environ.items() if not name.startswith("OPENBLAS_")}
    rows = []
    for (kind, states), sketches in BESIDE_PEER.items():
        file = written(folder, kind, states)
        ours = learn(file, 2)
        peer = ROOT / "benches" / "factored_peer.py"
        command = [sys.executable, str(peer), str(file), str(sketches)]
        threads = [{"OPENBLAS_NUM_THREADS": "1"}, {}]
        answers = [json.loads(subprocess.check_output(command, env=free | t)) for t in threads]
        seconds, truth = min(answer["seconds"] for answer in answers), ours.answer["reference"]
        error = max(
            np.linalg.norm(np.subtract(answers[0][name], truth[name])) / np.linalg.norm(truth[name])
            for name in "PK"
        )
        errors = [f"{true_error(ours):.1e}", f"{error:.1e}"]
        rows.append([f"{kind} {states}", ours.seconds, seconds, ours.seconds / seconds, *errors])
    table(
        "Large plants beside NumPy",
        "The same command beside `benches/factored_peer.py`, at its best of one thread and all. "
        "The peer takes 256 paths, is timed within its process, and has no error bars, margin or "
        "reference.",
        ["Plant", "slqmc, s", "Peer, s", "slqmc ÷ peer", "True error", "Peer's error"],
        rows,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        growth(Path(scratch))
        beside_peer(Path(scratch))
