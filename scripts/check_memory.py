"""Runs solve, learn and study under `ulimit -v`: each must answer, or exit 1 and name the limit.

    check_memory.py BINARY [STATES...]

It takes some minutes with a release build. A cell is "ok", "lean" for an answer by common noise
where the paper's design did not fit, or "-" for a refusal.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

MEGABYTES = [140, 170, 200, 250, 320, 400, 600, 1000, 2000, 4000]
STATES = [2, 8, 24, 40, 120, 500]
COMMANDS = {
    "solve": "solve p.npz",
    "learn": "learn p.npz --paths 1024",
    "study": "study s.toml --out out --force --paths 1024",
}


def write_problem(folder: Path, n: int) -> None:
    random, m = np.random.default_rng(n), max(1, n // 4)
    A, B, C = (random.normal(size=(n, k)) / np.sqrt(n) for k in (n, m, n))
    np.savez(folder / "p.npz", A=A - np.eye(n), B=B, C=0.2 * C, Q=np.eye(n), R=np.eye(m))
    (folder / "s.toml").write_text("problem = 'p.npz'\nreplications = 2")


def outcome(binary: Path, command: str, megabytes: int, folder: Path) -> str:
    script = f'ulimit -v {megabytes * 1000}; exec "$0" {command}'
    try:
        run = subprocess.run(
            ["sh", "-c", script, binary], cwd=folder, capture_output=True, text=True, timeout=1800
        )
    except subprocess.TimeoutExpired:
        return "HANG"
    if run.returncode == 0:
        return "lean" if "needs about" in run.stderr else "ok"
    if run.returncode == 1 and "ulimit -v" in run.stderr:
        return "-"
    print(f"\n{script}: exit {run.returncode}\n{run.stderr[-500:]}", file=sys.stderr)
    return "FAULT"


def main() -> int:
    binary, faults = Path(sys.argv[1]).resolve(), 0
    print(f"{'MB':12}" + "".join(f"{limit:>6}" for limit in MEGABYTES))
    for n in [int(word) for word in sys.argv[2:]] or STATES:
        with tempfile.TemporaryDirectory() as name:
            write_problem(Path(name), n)
            for title, command in COMMANDS.items():
                row = [outcome(binary, command, limit, Path(name)) for limit in MEGABYTES]
                print(f"{title:6}{n:<6}" + "".join(f"{cell:>6}" for cell in row), flush=True)
                faults += sum(cell.isupper() for cell in row)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
