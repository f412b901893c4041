#!/usr/bin/env python3
"""Print a Markdown table of what a call from Python adds to the same call in Rust."""

import subprocess
import timeit
from statistics import median

import slqmc
from measure import PAPER, RELEASE, table

CALLS = 101
ROUNDS = 15


def main() -> None:
    problem = slqmc.read_problem(PAPER)
    calls = {
        "solve": lambda: slqmc.solve(**problem),
        "learn, to 1e-3": lambda: slqmc.learn(**problem, tolerance=1e-3),
    }
    command = [str(word) for word in (RELEASE / "call-times", PAPER, CALLS)]
    in_rust, in_python = [], []
    for _ in range(ROUNDS):
        in_rust.append([float(word) for word in subprocess.check_output(command).split()])
        in_python.append([median(timeit.repeat(f, number=1, repeat=CALLS)) for f in calls.values()])
    rows = []
    for i, name in enumerate(calls):
        rust, python = (1e3 * min(times[i] for times in side) for side in (in_rust, in_python))
        rows.append([name, rust, python, python - rust])
    method = f"The paper's plant. The median of {CALLS} calls, at its best of {ROUNDS} turns."
    table("Calls from Python", method, ["Call", "Rust, ms", "Python, ms", "Added, ms"], rows)


if __name__ == "__main__":
    main()
