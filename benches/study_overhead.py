#!/usr/bin/env python3
"""Print a Markdown table of what a study of small runs costs beyond simulating and solving."""

import csv
import json
import tempfile
from pathlib import Path

from measure import PAPER, table, timed

STUDY = {"problem": str(PAPER), "replications": 2500, "sweep": {"paths": [128, 256, 512, 1024]}}


def measure(threads: int) -> tuple[int, int, float, float, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        study, out = Path(folder, "study.json"), Path(folder, "out")
        study.write_text(json.dumps(STUDY))
        run = timed("study", study, "--out", out, "--threads", threads)
        with (out / "runs.csv").open(newline="") as runs:
            seconds = [float(row["seconds"]) for row in csv.DictReader(runs)]
    ratio = run.seconds * threads / sum(seconds)
    return threads, len(seconds), run.seconds, sum(seconds), ratio, run.megabytes


def main() -> None:
    trials = [[measure(threads) for _ in range(3)] for threads in (1, 2)]
    table(
        "Studies",
        "The paper's plant with 128 to 1,024 paths in each episode. The ratio is the whole "
        "process's time, report included, times its threads, over the time that its runs spent "
        "simulating and solving. Median of three.",
        ["Threads", "Runs", "Whole process, s", "Runs, s", "Ratio", "Peak MB"],
        [sorted(rows, key=lambda row: row[4])[1] for rows in trials],
    )


if __name__ == "__main__":
    main()
