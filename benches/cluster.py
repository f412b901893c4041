#!/usr/bin/env python3
"""Print Markdown tables of the costs of checkpoints and merging, and a projection from them."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

from measure import WORKLOADS, fastest, figure, table, timed

DEFAULT_INTERVAL = 60.0
SHARDS = (10, 100, 1000)
PATH_STEPS = 1e12
CORES = (100, 1000, 10_000)
CORES_PER_NODE = 100


@dataclass(frozen=True)
class Costs:
    """Seconds for one path-step on one core, for starting and saving a run, and for each file."""

    path_step: float
    save: float
    merge: float

    def array(self, cores: int) -> float:
        """A shard on each node, then one process that merges them all."""
        return self.compute(cores) + cores / CORES_PER_NODE * self.merge + self.save

    def mpi(self, cores: int) -> float:
        """A rank on each node. Each level of the tree costs what merging a file does."""
        levels = math.ceil(math.log2(cores / CORES_PER_NODE))
        saves = 1 + self.ideal(cores) // DEFAULT_INTERVAL
        return self.compute(cores) + saves * levels * self.merge

    def compute(self, cores: int) -> float:
        return self.ideal(cores) * (1 + self.save / DEFAULT_INTERVAL) + self.save

    def ideal(self, cores: int) -> float:
        return PATH_STEPS * self.path_step / cores


def measure(n: int, folder: Path) -> tuple[Costs, list[object]]:
    whole, out = folder / f"n{n}.stats", folder / "out.stats"
    simulate = ["simulate", WORKLOADS / f"n{n}.toml", "--threads", 1, "--out", whole]
    [run] = fastest([[*simulate, "--force"]])
    # Resuming a finished run starts, reads the file and saves it: more than a checkpoint does.
    [save] = fastest([[*simulate, "--resume"]], rounds=5)
    # Shards of three touch every cell, so each of these files is of full size.
    shards = [folder / f"{i}.stats" for i in range(2)]
    for i, shard in enumerate(shards):
        paths = 4 * run.answer["paths"]
        timed(*simulate[:-1], shard, "--force", "--paths", paths, "--shard", f"{i}/3")
    one, two = fastest([["merge", *shards[:k], "--out", out, "--force"] for k in (1, 2)], rounds=9)
    per_step = (run.seconds - save.seconds) / run.answer["path_steps"]
    costs = Costs(per_step, save.seconds, max(two.seconds - one.seconds, 0.0))
    share = f"{save.seconds / DEFAULT_INTERVAL:.3%}"
    size = whole.stat().st_size / 1e6
    return costs, [f"n{n}.toml", 1e9 * per_step, size, 1e3 * costs.save, share, 1e3 * costs.merge]


def many_shards(folder: Path) -> None:
    rows = []
    for count in SHARDS:
        files = [folder / f"{i}.stats" for i in range(count)]
        for i, file in enumerate(files):
            flags = ["--paths", 2**21, "--dt", 0.125, "--shard", f"{i}/{count}", "--force"]
            timed("simulate", WORKLOADS / "n8.toml", "--out", file, *flags)
        [run] = fastest([["merge", *files, "--out", folder / "all.stats", "--force"]])
        read = sum(file.stat().st_size for file in files) / 1e6
        rows.append([count, read, run.seconds, run.megabytes, run.answer["digest"][:12]])
    header = ["Shards", "MB read", "Seconds", "Peak MB", "Digest"]
    table("Merging", "One run of `n8.toml` with a coarser step, split three ways.", header, rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        measured = {n: measure(n, Path(name)) for n in (2, 8, 32)}
        table(
            "Checkpoints",
            "A save is timed as a whole process that starts, reads a finished file and writes it "
            "again, with fsync, on a local disk. That bounds a checkpoint from above.",
            ["Workload", "ns a path-step", "File, MB", "Save, ms", "Share of 60 s", "Merge, ms"],
            [row for _, row in measured.values()],
        )
        many_shards(Path(name))
    table(
        "Projection to 1e12 path-steps",
        f"**A projection from the costs above, not a measurement.** Nodes have {CORES_PER_NODE} "
        "cores, each as fast as the one measured. It leaves out queueing, launching, the network's "
        "latency and contention on a shared file system. In brackets is the parallel efficiency.",
        ["Workload", "Cores", "Job array, s", "MPI, s"],
        [
            [f"n{n}.toml", f"{cores:,}"]
            + [
                f"{figure(t)} ({costs.ideal(cores) / t:.0%})"
                for t in (costs.array(cores), costs.mpi(cores))
            ]
            for n, (costs, _) in measured.items()
            for cores in CORES
        ],
    )


if __name__ == "__main__":
    main()
