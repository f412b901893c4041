"""Writes the plants of the study of cost against n: chains of masses, pushed at every fourth."""

import argparse
from pathlib import Path

STATES = (2, 4, 8, 16, 32, 48, 128, 256)
DAMPING = 0.2
STIFFNESS_NOISE = 0.2
INPUT_NOISE = 0.1

Matrix = list[list[float]]


def zeros(rows: int, columns: int) -> Matrix:
    return [[0] * columns for _ in range(rows)]


def chain(states: int) -> dict[str, dict[str, Matrix]]:
    """Unit masses joined by unit springs, between two walls. The state is (positions, speeds)."""
    masses = states // 2
    pushed = range(0, masses, 4)
    a, c, q = (zeros(states, states) for _ in range(3))
    b, d = (zeros(states, len(pushed)) for _ in range(2))
    r = zeros(len(pushed), len(pushed))
    for mass in range(masses):
        speed = masses + mass
        a[mass][speed] = q[mass][mass] = q[speed][speed] = 1
        a[speed][speed] = -DAMPING
        for other in range(max(mass - 1, 0), min(mass + 2, masses)):
            a[speed][other] = -2 if other == mass else 1
        c[speed][mass] = STIFFNESS_NOISE
    for column, mass in enumerate(pushed):
        b[masses + mass][column] = r[column][column] = 1
        d[masses + mass][column] = INPUT_NOISE
    return {"plant": {"A": a, "B": b, "C": c, "D": d}, "cost": {"Q": q, "R": r}}


def as_toml(tables: dict[str, dict[str, Matrix]]) -> str:
    lines = ["# A chain of masses with noisy springs, written by scripts/study_plants.py."]
    for table, matrices in tables.items():
        lines += ["", f"[{table}]"]
        for name, rows in matrices.items():
            lines += [f"{name} = [", *(f"  {row}," for row in rows), "]"]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder: Path = parser.parse_args().folder
    folder.mkdir(exist_ok=True)
    for states in STATES:
        (folder / f"n{states}.toml").write_text(as_toml(chain(states)), encoding="utf-8")


if __name__ == "__main__":
    main()
