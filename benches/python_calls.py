#!/usr/bin/env python3
"""Print a Markdown table of what a call from Python adds to the same call in Rust."""

import subprocess
import timeit
from statistics import median

import slqmc
from measure import PAPER, RELEASE, table

CALLS = 501


def main() -> None:
    problem = slqmc.read_problem(PAPER)
    calls = {
        "solve": lambda: slqmc.solve(**problem),
        "learn, to 1e-3": lambda: slqmc.learn(**problem, tolerance=1e-3),
    }
    in_rust = subprocess.check_output([RELEASE / "call-times", PAPER, str(CALLS)]).split()
    rows = []
    for (name, call), rust in zip(calls.items(), map(float, in_rust), strict=True):
        python = median(timeit.repeat(call, number=1, repeat=CALLS))
        rows.append([name, 1e3 * rust, 1e3 * python, 1e3 * (python - rust)])
    method = f"The paper's plant; medians of {CALLS} calls."
    table("Calls from Python", method, ["Call", "Rust, ms", "Python, ms", "Added, ms"], rows)


if __name__ == "__main__":
    main()
