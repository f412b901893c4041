#!/usr/bin/env python3
"""Print Markdown tables of the time that dense algebra takes, on one thread and on two."""

import json
import tempfile
from pathlib import Path

from measure import fastest, table
from plants import problem

THREADS = (1, 2)
SOLVED = (("dense", 200), ("dense", 500), ("noises", 100), ("heat", 256), ("chain", 200))


def written(folder: Path, kind: str, states: int) -> Path:
    path = folder / f"{kind}-{states}.json"
    path.write_text(json.dumps(problem(kind, states)))
    return path


def independent_noise(folder: Path) -> None:
    flags = [written(folder, "dense", 48), "--paths", 512, "--sampler", "sobol"]
    flags += ["--common-noise", "false"]
    commands = (["learn"], ["simulate", "--out", folder / "run.stats", "--force"])
    runs = fastest(
        [[*start, *flags, "--threads", count] for start in commands for count in THREADS]
    )
    learned, simulated = runs[:2], runs[2:]
    if learned[0].answer["K"] != learned[1].answer["K"]:
        raise SystemExit("K depends on the number of threads")
    table(
        "The paper's design at 48 states",
        "`dense 48` of `benches/plants.py` with independent noise and `--paths 512 --sampler "
        "sobol`, as whole processes at their best of three. `simulate` includes writing its file. "
        f"Two threads learn {learned[0].seconds / learned[1].seconds:.2f} times as fast as one.",
        ["Threads", "`learn`, s", "`simulate`, s", "`learn` ÷ `simulate`", "Peak MB of `learn`"],
        [
            [count, one.seconds, other.seconds, one.seconds / other.seconds, one.megabytes]
            for count, one, other in zip(THREADS, learned, simulated, strict=True)
        ],
    )


def large_solves(folder: Path) -> None:
    rows = []
    for kind, states in SOLVED:
        path = written(folder, kind, states)
        one, two = fastest([["solve", path, "--threads", count] for count in THREADS], rounds=1)
        if one.answer["P"] != two.answer["P"]:
            raise SystemExit(f"P of {kind} {states} depends on the number of threads")
        speed_up = one.seconds / two.seconds
        rows.append([f"`{kind} {states}`", one.seconds, two.seconds, speed_up, two.megabytes])
    table(
        "Solving large plants",
        "The plants of `benches/plants.py`, as whole processes that include reading the file. "
        "`chain 200` has 100 sparse noises.",
        ["Plant", "One thread, s", "Two threads, s", "Speed-up", "Peak MB"],
        rows,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        independent_noise(Path(scratch))
        large_solves(Path(scratch))
