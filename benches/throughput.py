#!/usr/bin/env python3
"""Print Markdown tables of slqmc beside its peers, and of its scaling: throughput.py PLOT.svg."""

import json
import math
import os
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import tomllib
from matplotlib import rc_context
from matplotlib.figure import Figure

from measure import PAPER, ROOT, SLQMC, WORKLOADS, fastest, table, timed

SIZES = (2, 8, 32)
PEERS = {"numpy": "NumPy", "numba": "Numba", "jax": "JAX", "diffrax": "Diffrax"}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#D55E00")


def simulate(problem: Path, out: Path, *flags: object) -> list[object]:
    return ["simulate", problem, "--out", out, "--force", *flags]


def run_peers(workload: Path) -> list[Any]:
    """On one core, and on the BLAS kernel that OpenBLAS itself picks."""
    pinned = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
    environment = {name: value for name, value in os.environ.items() if name not in pinned}
    core = str(min(os.sched_getaffinity(0)))
    command = ["taskset", "-c", core, sys.executable, str(ROOT / "benches" / "peers.py")]
    environment["OPENBLAS_NUM_THREADS"] = "1"
    output = subprocess.check_output([*command, str(workload)], env=environment)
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


def has_avx512() -> bool:
    return " avx512dq " in Path("/proc/cpuinfo").read_text()


def against_peers(out: Path) -> dict[int, dict[str, float]]:
    times: dict[int, dict[str, float]] = {}
    ours = {"slqmc": [], **({"slqmc on AVX2": ["--simd", "avx2"]} if has_avx512() else {})}
    workloads = {n: WORKLOADS / f"n{n}.toml" for n in SIZES}
    runs, peers = [], {}
    # Our runs are spread among the peers', so that a slow spell cannot hit them all.
    for peers_n in SIZES:
        for n, (name, flags) in [*product(SIZES, ours.items())] * 3:
            run = timed(*simulate(workloads[n], out, "--threads", 1, *flags))
            runs.append((1e9 * run.seconds / run.answer["path_steps"], n, name))
        peers[peers_n] = run_peers(workloads[peers_n])
    for n in SIZES:
        timed(*simulate(workloads[n], out))
        check_same_work(workloads[n], out, peers[n])
        times[n] = {name: min(t for t, *key in runs if key == [n, name]) for name in ours}
        times[n] |= {PEERS[peer["peer"]]: peer["ns_per_path_step"] for peer in peers[n]}
    best_peer = {n: min(times[n][name] for name in PEERS.values()) for n in SIZES}
    table(
        "One core, beside the peers",
        "Nanoseconds for one Euler path-step. slqmc is timed as a whole process, with its file "
        "written, at its best of nine. The peers get their best of three much shorter runs, "
        "without start-up and compilation. All give the same "
        "E∫|x|² dt within its sampling error.",
        ["", *(f"n = {n}" for n in SIZES)],
        [[name, *(times[n][name] for n in SIZES)] for name in times[SIZES[0]]]
        + [
            [f"Fastest peer ÷ {name}", *(f"{best_peer[n] / times[n][name]:.2f}×" for n in SIZES)]
            for name in ours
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


def two_threads(out: Path) -> None:
    cases = {f"n{n}.toml": simulate(WORKLOADS / f"n{n}.toml", out) for n in SIZES}
    cases["Automatic design, n = 2"] = simulate(PAPER, out, "--paths", 2**23)
    matrices = tomllib.loads((WORKLOADS / "n8.toml").read_text())
    automatic = out.with_name("automatic.json")
    automatic.write_text(json.dumps({"plant": matrices["plant"]}))
    cases["Automatic design, n = 8"] = simulate(automatic, out, "--paths", 2**17)
    commands = [
        [*command, "--threads", threads] for command in cases.values() for threads in (1, 2)
    ]
    runs, rows = fastest(commands, rounds=9), []
    for name, one, two in zip(cases, runs[::2], runs[1::2], strict=True):
        busy = two.cpu_seconds / two.seconds
        rows.append([name, one.seconds, two.seconds, f"{one.seconds / two.seconds:.2f}×", busy])
    header = ["Workload", "1 thread, s", "2 threads, s", "Speed-up", "Cores kept busy"]
    method = (
        "Whole process, best of nine. The last column is CPU time over elapsed time on two "
        "threads. It shows the balance even where a shared machine's cores vary in speed."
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
