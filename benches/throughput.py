#!/usr/bin/env python3
"""Print Markdown tables of slqmc beside its peers, and of its scaling: throughput.py PLOT.svg."""

import json
import math
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

import tomllib
from matplotlib import rc_context
from matplotlib.figure import Figure

from kernels import flops, instruction_sets, measure
from measure import PAPER, RELEASE, ROOT, SLQMC, WORKLOADS, Timed, fastest, table, timed

SIZES = (2, 8, 32)
PEERS = {"numpy": "NumPy", "numba": "Numba", "jax": "JAX", "diffrax": "Diffrax"}
CRITERION_FILES = ("benchmark", "estimates")
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#D55E00")


def simulate(problem: Path, out: Path, *flags: object) -> list[object]:
    return ["simulate", problem, "--out", out, "--force", *flags]


def run_peers(workload: Path, names: list[str], script: str = "peers.py") -> list[Any]:
    """On one core, and on the BLAS kernel that OpenBLAS itself picks."""
    pinned = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
    environment = {name: value for name, value in os.environ.items() if name not in pinned}
    core = str(min(os.sched_getaffinity(0)))
    command = ["taskset", "-c", core, sys.executable, str(ROOT / "benches" / script)]
    environment["OPENBLAS_NUM_THREADS"] = "1"
    output = subprocess.check_output([*command, str(workload), *names], env=environment)
    return [json.loads(line) for line in output.splitlines()]


def energy(statistics: Path) -> float:
    """E∫|x|² dt, from the squares among the packed products of δ_xx."""
    shown = timed("inspect", statistics).answer
    n = shown["states"]
    squares = [i * n - i * (i - 1) // 2 for i in range(n)]
    return float(sum(row[column] for row in shown["delta_xx"] for column in squares))


def check_same_work(workload: Path, out: Path, peers: list[Any]) -> None:
    """Each peer's energy lies within five standard errors of ours, at the peer's path count."""
    wanted, samples = energy(out), []
    for seed in range(16):
        timed(*simulate(workload, out, "--paths", peers[0]["paths"], "--seed", seed))
        samples.append(energy(out))
    spread = math.sqrt(sum((sample - wanted) ** 2 for sample in samples) / len(samples))
    for peer in peers:
        if abs(peer["energy"] - wanted) > 5 * spread:
            sys.exit(f"{workload.name}: {peer} differs from {wanted} ± {spread}")


def by_criterion() -> dict[int, float]:
    """Nanoseconds for one path-step of each workload: the median of criterion's samples."""
    command = ["cargo", "bench", "--locked", "--workspace", "--bench", "engine", "--", "workloads"]
    subprocess.run(command, cwd=ROOT, check=True, stdout=sys.stderr)

    def path_step(n: int) -> float:
        folder = RELEASE.parent / "criterion" / "workloads" / f"n{n}" / "new"
        run, found = (json.loads((folder / f"{x}.json").read_text()) for x in CRITERION_FILES)
        return float(found["median"]["point_estimate"] / run["throughput"]["Elements"])

    return {n: path_step(n) for n in SIZES}


def against_peers(out: Path) -> dict[int, dict[str, float]]:
    ours: dict[str, list[str]] = {"slqmc": []}
    if "avx512" in instruction_sets():
        ours["slqmc on AVX2"] = ["--simd", "avx2"]
    times = {n: dict.fromkeys([*ours, *PEERS.values()], math.inf) for n in SIZES}
    peak = 0.0
    # All take turns, so that a slow spell cannot hit every run of one of them.
    for turn, n in product(range(3), SIZES):
        workload = WORKLOADS / f"n{n}.toml"
        for name, flags in [*ours.items()] * 3:
            run = timed(*simulate(workload, out, "--threads", 1, *flags))
            times[n][name] = min(times[n][name], 1e9 * run.seconds / run.answer["path_steps"])
        peak = max(peak, measure(instruction_sets()[0], ("long",), sizes=(1,))[1])
        # Diffrax takes minutes, and is far from the fastest.
        peers = run_peers(workload, [name for name in PEERS if turn == 0 or name != "diffrax"])
        for peer in peers:
            name = PEERS[peer["peer"]]
            times[n][name] = min(times[n][name], peer["ns_per_path_step"])
        if turn == 0:
            check_same_work(workload, out, peers)
    in_process = by_criterion()
    best_peer = {n: min(times[n][name] for name in PEERS.values()) for n in SIZES}
    shares = (f"{flops(n, 'euler') / times[n]['slqmc'] / peak:.0%}" for n in SIZES)
    table(
        "One core, beside the peers",
        "Nanoseconds for one Euler path-step, at the best of nine runs (three for Diffrax). slqmc "
        "is timed as a whole process, with its file written, and by criterion within its process. "
        "The peers' runs are much shorter, and "
        "leave out start-up and compilation. All give the same E∫|x|² dt within its sampling "
        f"error. The FMA peak, measured between the runs, is {peak:.0f} GFLOP/s.",
        ["", *(f"n = {n}" for n in SIZES)],
        [[name, *(times[n][name] for n in SIZES)] for name in times[SIZES[0]]]
        + [
            [f"Fastest peer ÷ {name}", *(f"{best_peer[n] / times[n][name]:.2f}×" for n in SIZES)]
            for name in ours
        ]
        + [
            ["slqmc, by criterion", *in_process.values()],
            ["Fastest peer ÷ that", *(f"{best_peer[n] / in_process[n]:.2f}×" for n in SIZES)],
            ["slqmc's share of the FMA peak", *shares],
        ],
    )
    return times


def plot(times: dict[int, dict[str, float]], path: Path) -> None:
    figure = Figure(figsize=(10, 2.8), layout="constrained")
    for axes, (n, by_name) in zip(figure.subplots(1, 3, sharey=True), times.items(), strict=True):
        speeds = [1e3 / time for time in by_name.values()]
        axes.bar_label(axes.barh(list(by_name), speeds, color=COLOURS), fmt="%.3g", padding=3)
        axes.set(title=f"n = {n}", xlabel="million path-steps a second, one core")
        axes.set(xlim=(0, 1.25 * max(speeds)), ylim=(len(speeds) - 0.5, -0.5))
        axes.spines[["top", "right"]].set_visible(False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "slqmc"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})


def scaling(problem: Path, out: Path, *flags: object) -> tuple[Timed, Timed, float]:
    """A run on one thread, one on two, and the seconds for each run when two share the machine."""

    def run(threads: int, file: Path = out) -> Timed:
        return timed(*simulate(problem, file, *flags, "--threads", threads))

    one, two = run(1), run(2)
    with ThreadPoolExecutor() as pool:
        both = pool.map(run, (1, 1), (out, out.with_name("beside.stats")))
        return one, two, 1 / sum(1 / each.seconds for each in both)


def two_threads(out: Path) -> None:
    matrices = tomllib.loads((WORKLOADS / "n8.toml").read_text())
    automatic = out.with_name("automatic.json")
    automatic.write_text(json.dumps({"plant": matrices["plant"]}))
    cases: dict[str, tuple[Path, list[object]]] = {
        **{f"n{n}.toml": (WORKLOADS / f"n{n}.toml", []) for n in SIZES},
        "Automatic design, n = 2": (PAPER, ["--paths", 2**23]),
        "Automatic design, n = 8": (automatic, ["--paths", 2**17]),
    }
    turns = [[scaling(file, out, *flags) for file, flags in cases.values()] for _ in range(15)]
    rows = []
    for name, runs in zip(cases, zip(*turns, strict=True), strict=True):
        ones, twos, apart = zip(*runs, strict=True)
        one, two = (min(side, key=lambda run: run.seconds) for side in (ones, twos))
        speed_ups = (f"{one.seconds / seconds:.2f}×" for seconds in (two.seconds, min(apart)))
        rows.append([name, one.seconds, two.seconds, *speed_ups, two.cpu_seconds / two.seconds])
    header = ["Workload", "1 thread, s", "2 threads, s", "Speed-up", "Two processes", "Cores busy"]
    method = (
        "Whole process, best of 15. *Two processes* is the speed-up from two unrelated runs on one "
        "thread each, which shows what the machine itself gives. The last column is CPU time over "
        "elapsed time on two threads."
    )
    table("Two threads", method, header, rows)


def more_paths(out: Path) -> None:
    rows = []
    for n in SIZES:
        workload = WORKLOADS / f"n{n}.toml"
        paths = tomllib.loads(workload.read_text())["experiment"]["paths"] // 2
        flags = [("--threads", 1, "--paths", count) for count in (paths, 10 * paths)]
        few, many = fastest([simulate(workload, out, *more) for more in flags], rounds=2)
        ratio = f"{many.seconds / few.seconds:.2f}×"
        rows.append([workload.name, paths, few.seconds, ratio, few.megabytes, many.megabytes])
    header = ["Workload", "Paths", "Seconds", "Time at 10× the paths", "Peak MB", "Peak MB at 10×"]
    table("Ten times the paths", "Whole process on one thread, best of two.", header, rows)


def main(plot_file: str) -> None:
    if not SLQMC.exists():
        sys.exit("build first, with `cargo build --release`")
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "run.stats")
        plot(against_peers(out), Path(plot_file))
        print(f"![Throughput beside the peers]({Path(plot_file).name})\n")
        two_threads(out)
        more_paths(out)


if __name__ == "__main__":
    main(*sys.argv[1:])
