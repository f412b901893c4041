"""Sets the paper's printed matrices beside the exact ones and those of a study, as Markdown."""

import argparse
import json
import math
from pathlib import Path

Matrix = list[list[float]]

# From the numerical example of Wang and Zhang, arXiv:2203.06547.
PRINTED: dict[str, Matrix] = {
    "P": [[0.2722091, -0.0427624], [-0.0427624, 0.2505643]],
    "K": [[-0.0134984, 0.0298522]],
    "R1": [[0.0008297, -0.0004970], [-0.0004970, 0.0012700]],
    "R2": [[-0.0008292, -0.0005174], [-0.0005174, 0.0021906]],
}
NAMES = {"P": "P", "K": "K", "R1": "ℛ₁", "R2": "ℛ₂"}
ZERO: Matrix = [[0, 0], [0, 0]]


def relative_error(found: Matrix, exact: Matrix) -> float:
    found_entries, exact_entries = ([x for row in rows for x in row] for rows in (found, exact))
    return math.dist(found_entries, exact_entries) / math.hypot(*exact_entries)


def table(label: str, example: dict[str, Matrix]) -> str:
    lines = [
        "# The paper's example",
        "",
        f"The gain is for u = Kx. The learned matrices are replication 0 of {label}.",
        "",
        "| | Printed in the paper | Learned here | Exact |",
        "|---|--:|--:|--:|",
    ]
    for key, printed in PRINTED.items():
        learned, exact = example[key], example.get(f"exact_{key}", ZERO)
        for i, row in enumerate(printed):
            for j in range(i, len(row)):
                cells = " | ".join(f"{matrix[i][j]:.7f}" for matrix in (printed, learned, exact))
                lines.append(f"| {NAMES[key]}[{i + 1}, {j + 1}] | {cells} |")
        if exact != ZERO:
            errors = " | ".join(f"{relative_error(rows, exact):.1e}" for rows in (printed, learned))
            lines.append(f"| Relative error of {key} | {errors} | |")
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the study's folder, which gets comparison.md")
    folder: Path = parser.parse_args().folder
    example = json.loads((folder / "summary.json").read_text(encoding="utf-8"))["example"]
    (folder / "comparison.md").write_text(table(example["label"], example), encoding="utf-8")


if __name__ == "__main__":
    main()
