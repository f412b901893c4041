"""What a study of 10,000 small runs costs beyond simulating and solving, and its peak memory."""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MOST_RATIO = 1.3
MOST_MEGABYTES = 200
STUDY = {
    "problem": str(ROOT / "examples" / "paper.toml"),
    "replications": 2500,
    "sweep": {"paths": [128, 256, 512, 1024]},
}


def measure(binary: str, threads: int) -> dict[str, float]:
    """Times the whole process, from its start to its report, against the sum over runs.csv."""
    with tempfile.TemporaryDirectory() as name:
        study, out = Path(name) / "study.json", Path(name) / "out"
        study.write_text(json.dumps(STUDY), encoding="utf-8")
        command = [binary, "study", str(study), "--out", str(out), "--threads", str(threads)]
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        if status != 0:
            sys.exit("the study failed")
        with (out / "runs.csv").open(encoding="utf-8", newline="") as table:
            seconds = [float(row["seconds"]) for row in csv.DictReader(table)]
    return {
        "runs": len(seconds),
        "threads": threads,
        "wall_seconds": wall,
        "simulating_and_solving_seconds": sum(seconds),
        "ratio": wall * threads / sum(seconds),
        "peak_megabytes": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = os.environ.get("SLQMC", str(ROOT / "target" / "release" / "slqmc"))
    parser.add_argument("--slqmc", default=default, help="the binary (default: %(default)s)")
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    trials = [measure(arguments.slqmc, arguments.threads) for _ in range(3)]
    median = sorted(trials, key=lambda trial: trial["ratio"])[1]
    print(json.dumps(median, indent=2))
    if median["ratio"] > MOST_RATIO or median["peak_megabytes"] > MOST_MEGABYTES:
        sys.exit(f"the targets are a ratio of {MOST_RATIO} and {MOST_MEGABYTES} MB")


if __name__ == "__main__":
    main()
