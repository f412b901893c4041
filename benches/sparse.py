#!/usr/bin/env python3
"""Print Markdown tables of sparse plants and of three-point increments, beside Numba."""

import json
import math
import tempfile
from pathlib import Path

from kernels import instruction_sets
from measure import WORKLOADS, table, timed
from plants import problem
from throughput import check_same_work, run_peers, simulate

# Each with the paths of a run that takes about half a second.
PLANTS = {("heat", 64): 4096, ("chain", 16): 16384, ("chain", 64): 4096}
TURNS = 2


def ours(workload: Path, out: Path, *flags: object) -> float:
    run = timed(*simulate(workload, out, "--threads", 1, *flags))
    return float(1e9 * run.seconds / run.answer["path_steps"])


def sparse_plants(folder: Path) -> None:
    variants = {"slqmc": [], "slqmc, `weak2`": ["--scheme", "weak2"]}
    if "avx512" in instruction_sets():
        variants["slqmc on AVX2"] = ["--simd", "avx2"]
    times = {plant: dict.fromkeys([*variants, "Numba"], math.inf) for plant in PLANTS}
    workload, out = folder / "sparse.json", folder / "run.stats"
    for plant, best in times.items():
        workload.write_text(json.dumps(problem(*plant, throughput=True)))
        for turn in range(TURNS):
            for name, flags in [*variants.items(), ("slqmc", [])]:
                best[name] = min(best[name], ours(workload, out, "--paths", PLANTS[plant], *flags))
            peers = run_peers(workload, [], "sparse_peer.py")
            best["Numba"] = min(best["Numba"], peers[0]["ns_per_path_step"])
            if turn == 0:
                check_same_work(workload, out, peers)
    rows: list[list[object]] = [
        [name, *(best[name] for best in times.values())] for name in [*variants, "Numba"]
    ]
    for name in variants:
        if "weak2" not in name:
            ratios = (f"{best['Numba'] / best[name]:.2f}×" for best in times.values())
            rows.append([f"Numba ÷ {name}", *ratios])
    method = (
        "Nanoseconds for one path-step on one core, with Euler steps unless marked. slqmc is timed "
        "as a whole process. Numba (`benches/sparse_peer.py`) visits only the nonzero entries, and "
        "gives the same E∫|x|² dt within its sampling error."
    )
    table("Sparse plants", method, ["", *(f"`{kind} {n}`" for kind, n in PLANTS)], rows)


def three_point(out: Path) -> None:
    workload = WORKLOADS / "n2.toml"
    peer_of = {"normal": "numba", "three-point": "numba-three-point"}
    best = {(who, law): math.inf for who in ("slqmc", "Numba") for law in peer_of}
    for turn in range(TURNS):
        for law in [*peer_of] * 2:
            best["slqmc", law] = min(best["slqmc", law], ours(workload, out, "--increments", law))
        peers = run_peers(workload, list(peer_of.values()))
        for law, peer in zip(peer_of, peers, strict=True):
            best["Numba", law] = min(best["Numba", law], peer["ns_per_path_step"])
        if turn == 0:
            check_same_work(workload, out, peers)
    rows: list[list[object]] = [
        [who, *(best[who, law] for law in peer_of)] for who in ("slqmc", "Numba")
    ]
    ratios = (f"{best['Numba', law] / best['slqmc', 'three-point']:.2f}×" for law in peer_of)
    rows.append(["Numba ÷ slqmc with three-point increments", *ratios])
    method = (
        "Nanoseconds for one Euler path-step of `n2.toml`, on one core. Numba too takes sixteen "
        "three-point increments from each random word."
    )
    table("Three-point increments", method, ["", "Normal", "Three-point"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sparse_plants(Path(temporary))
        three_point(Path(temporary, "run.stats"))
