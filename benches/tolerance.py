#!/usr/bin/env python3
"""Print a Markdown table of the time that each design takes to learn the paper's K."""

import math
from statistics import median

from measure import PAPER, WORKLOADS, Timed, table, timed

TOLERANCES = (1e-3, 1e-4)
SEEDS = range(1, 17)


def over_seeds(*flags: object) -> list[Timed]:
    return [timed("learn", *flags, "--threads", 1, "--seed", seed) for seed in SEEDS]


def rms_error(runs: list[Timed]) -> float:
    return math.sqrt(sum(run.answer["reference"]["K_error"] ** 2 for run in runs) / len(runs))


def main() -> None:
    rows = []
    for sampler in ("sobol", "random"):
        for tolerance in TOLERANCES:
            runs = over_seeds(PAPER, "--tolerance", tolerance, "--sampler", sampler)
            seconds = median(run.seconds for run in runs)
            steps = float(median(run.answer["path_steps"] for run in runs))
            rows.append(
                [f"Automatic, {sampler}", f"{tolerance:g}", steps, seconds, rms_error(runs)]
            )

    # Like --tolerance, it aims at twice the RMS error.
    runs = over_seeds(WORKLOADS / "n2.toml", "--scheme", "weak2")
    error, seconds = rms_error(runs), median(run.seconds for run in runs)
    steps = float(runs[0].answer["path_steps"])
    name = "One long episode, plain paths"
    rows.append([name, f"{2 * error:.2g}", steps, seconds, error])
    for tolerance in TOLERANCES:
        growth = (2 * error / tolerance) ** 2
        rows.append([f"{name} (projected)", f"{tolerance:g}", steps * growth, seconds * growth, ""])
    table(
        "Time to a tolerance",
        f"The paper's plant, as a whole process on one thread: medians over {len(SEEDS)} seeds. "
        "The long episode is `n2.toml` with `weak2`, whose tolerance is taken as twice its RMS "
        "error. Its projections let that error fall as 1/√paths, and leave out its bias.",
        ["Design", "Tolerance", "Path-steps", "Seconds", "RMS error of K"],
        rows,
    )


if __name__ == "__main__":
    main()
