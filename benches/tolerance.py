#!/usr/bin/env python3
"""Print Markdown tables of the time to a tolerance: by design, and on stiff plants."""

import json
import math
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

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
    stiff_plants()


def stiff_plant(seed: int) -> dict[str, object]:
    """Its rates span five decades, and the units of its states eight."""
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 7), rng.integers(1, 3)
    rates = np.append(1, 10 ** rng.uniform(0, 5, n - 1))[:, None]
    a = (0.6 * rng.normal(size=(n, n)) - 1.5 * np.diag(np.arange(n) > 0)) * rates
    b, c = rng.normal(size=(n, m)) * rates, 0.2 * rng.normal(size=(n, n)) / n**0.5
    x, u = 10 ** rng.uniform(-4, 4, (n, 1)), 10 ** rng.uniform(-3, 3, (m, 1))
    plant = {"A": a * x / x.T, "B": b * x / u.T, "C": c * x / x.T}
    plant["D"] = 0.01 * plant["B"] / rates**0.5
    cost = {"Q": np.diagflat(x**-2), "R": np.diagflat(u**-2)}
    tables = {"plant": plant, "cost": cost}
    return {name: {key: v.tolist() for key, v in keys.items()} for name, keys in tables.items()}


def stiff_plants() -> None:
    random = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in SEEDS:
            (file := Path(folder, "plant.json")).write_text(json.dumps(stiff_plant(seed)))
            random.append(timed("learn", file, "--tolerance", 1e-3, "--threads", 1))
    motor = over_seeds(WORKLOADS / "dc_motor.toml", "--tolerance", 1e-3)
    table(
        "Stiff plants in awkward units",
        f"`--tolerance 1e-3`, as a whole process on one thread, over {len(SEEDS)} runs each.",
        ["Plant", "Seconds, at most", "RMS error of K"],
        [
            [name, max(run.seconds for run in runs), rms_error(runs)]
            for name, runs in [("DC motor", motor), ("Random, of 2 to 6 states", random)]
        ],
    )


if __name__ == "__main__":
    main()
