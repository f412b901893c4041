#!/usr/bin/env python3
"""Print Markdown tables of `evaluate`: its speed beside `simulate`, and a law that is known."""

import json
import tempfile
from pathlib import Path

from scipy import stats

from measure import WORKLOADS, fastest, table, timed
from plants import problem
from throughput import simulate


def speed(folder: Path) -> None:
    chain, gain, rows = folder / "chain 16.json", folder / "gain.json", []
    chain.write_text(json.dumps(problem("chain", 16, throughput=True)))
    dense = {WORKLOADS / f"n{n}.toml": paths for n, paths in [(2, 2**18), (8, 2**16), (32, 2**13)]}
    for workload, paths in {**dense, chain: 2**14}.items():
        gain.write_text(json.dumps(timed("solve", workload).answer))
        judge: list[object] = ["evaluate", workload, "--gain", gain, "--threads", 1]
        cells: list[object] = [workload.stem]
        for scheme in ("euler", "weak2"):
            flags = ["--paths", paths, "--scheme", scheme]
            run = simulate(workload, folder / "run.stats", "--threads", 1, *flags)
            both = fastest([run, [*judge, "--horizon", 10, *flags]], rounds=2)
            cells += [1e9 * each.seconds / each.answer["path_steps"] for each in both]
        short = [[*judge, "--horizon", 0.2, "--paths", count] for count in (4 * paths, 40 * paths)]
        rows.append([*cells, *(timed(*command).megabytes for command in short)])
    method = (
        "Nanoseconds for one path-step on one core, as whole processes with the same paths and "
        "steps. `evaluate` also solves the problem and finds the exponent, whose steps count. Its "
        "peak memory is for a short horizon."
    )
    header = ["Workload", "`simulate`, euler", "`evaluate`, euler", "`simulate`, weak2"]
    header += ["`evaluate`, weak2", "Peak MB", "At 10× the paths"]
    table("Evaluating a gain", method, header, rows)


def dufresne(folder: Path) -> None:
    file, gain, rows = folder / "scalar.json", folder / "gain.json", []
    gain.write_text('{"K": 0}')
    for a, paths in [(-3.5, 2**18), (-1.0, 2**20), (-0.3, 2**22)]:
        plant, cost = {"A": a, "B": 1, "C": 1}, {"Q": 1, "R": 1}
        file.write_text(json.dumps({"plant": plant, "cost": cost, "experiment": {"x0": [1]}}))
        found = timed("evaluate", file, "--gain", gain, "--paths", paths).answer
        law, quantiles = stats.invgamma(0.5 - a, scale=0.5), found["cost_quantiles"]
        errors = [f"{quantiles[str(p)] / law.ppf(p) - 1:+.2%}" for p in (0.5, 0.95, 0.99)]
        exponent = f"{found['lyapunov_exponent']:.4f} ± {found['lyapunov_stderr']:.4f}"
        stable = "yes" if found["stabilising"] else "no"
        rows.append([f"{a}", stable, paths, *errors, exponent, f"{a - 0.5}"])
    method = (
        "For dx = ax dt + x dw, the relative error of the quantiles of ∫x² dt against Dufresne's "
        "inverse gamma law, and the exponent against a − 1/2."
    )
    header = ["a", "Mean-square stable", "Paths", "Median", "95%", "99%", "Exponent", "Exact"]
    table("A geometric Brownian motion", method, header, rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        speed(Path(temporary))
        dufresne(Path(temporary))
