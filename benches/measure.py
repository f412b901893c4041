"""What the benchmark scripts share: timed commands, and Markdown."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
WORKLOADS = ROOT / "benches" / "workloads"
PAPER = ROOT / "examples" / "paper.toml"
RELEASE = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release"
SLQMC = RELEASE / "slqmc"


@dataclass(frozen=True)
class Timed:
    seconds: float
    cpu_seconds: float
    megabytes: float
    answer: Any


def timed(*arguments: object) -> Timed:
    """One whole process of slqmc. GNU time gives its memory, which a child of Python inherits."""
    with tempfile.NamedTemporaryFile("r") as usage:
        command = ["time", "-f", "%U %S %M", "-o", usage.name, SLQMC, *arguments, "--json"]
        start = time.perf_counter()
        run = subprocess.run([str(word) for word in command], capture_output=True, text=True)
        seconds = time.perf_counter() - start
        if run.returncode:
            raise RuntimeError(run.stderr)
        user, system, kibibytes = map(float, usage.read().split())
        return Timed(seconds, user + system, kibibytes / 1024, json.loads(run.stdout))


def fastest(commands: Sequence[Sequence[object]], rounds: int = 3) -> list[Timed]:
    """The best run of each command. They take turns, so that a slow spell hits all alike."""
    runs = [[timed(*command) for command in commands] for _ in range(rounds)]
    return [min(column, key=lambda run: run.seconds) for column in zip(*runs, strict=True)]


def table(title: str, method: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"## {title}\n\n{method}\n")
    for row in [header, ["---", *["---:"] * (len(header) - 1)], *rows]:
        cells = (figure(cell) if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def figure(value: float) -> str:
    return f"{value:,.0f}" if 999.5 <= value < 1e7 else f"{value:#.3g}".removesuffix(".")
