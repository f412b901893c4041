#!/usr/bin/env python3
"""Print Markdown tables of the kernels' time per path-step, from the program kernel-table."""

import json
import subprocess
from pathlib import Path

from measure import RELEASE, figure, table

SIZES = (1, 2, 3, 5, 8, 13, 32, 33, 64, 128)
SCHEMES = ("euler", "weak2")
VARIANTS = ("short", "antithetic", "sobol", "short+antithetic+sobol", "feedback", "two-noises")
PASSES = 5
Key = tuple[str, int, str, str]


def instruction_sets() -> list[str]:
    """Those of this processor, widest first."""
    features = Path("/proc/cpuinfo").read_text().split()
    names = {"avx512": "avx512dq", "avx2": "avx2", "neon": "asimd"}
    return [simd for simd, feature in names.items() if feature in features]


def measure(
    simd: str, variants: tuple[str, ...], sizes: tuple[int, ...] = SIZES
) -> tuple[dict[Key, float], float]:
    """The least nanoseconds for each shape, and the best FMA peak seen between them, in GFLOP/s."""
    arguments = [simd, ",".join(map(str, sizes)), ",".join(variants)]
    # Whole passes in turn, so that a slow spell cannot hit every run of one shape.
    passes = [
        subprocess.check_output([RELEASE / "kernel-table", *arguments]) for _ in range(PASSES)
    ]
    lines = [json.loads(line) for output in passes for line in output.splitlines()]
    lines.sort(key=lambda line: -line["ns_per_path_step"])
    times = {(simd, x["n"], x["scheme"], x["variant"]): x["ns_per_path_step"] for x in lines}
    return times, max(line["peak_gflops"] for line in lines)


def flops(n: int, scheme: str) -> int:
    """The products and sums of one path-step with one noise. Its normal is left out."""
    return (5 if scheme == "euler" else 7) * n * n + 3 * n


def main() -> None:
    sets = instruction_sets()
    times: dict[Key, float] = {}
    peaks = {}
    for simd in sets:
        more, peaks[simd] = measure(simd, ("long", *(VARIANTS if simd == sets[0] else ())))
        times |= more

    def cell(simd: str, n: int, scheme: str) -> str:
        time = times[simd, n, scheme, "long"]
        return f"{figure(time)} ({flops(n, scheme) / time / peaks[simd]:.0%})"

    columns = [(simd, scheme) for simd in sets for scheme in SCHEMES]
    table(
        "Kernels",
        "Nanoseconds for one path-step of a long episode with one noise, on one core, at the "
        f"best of {PASSES} passes. In brackets "
        "is the share of the FMA peak, at 5n² + 3n flops for `euler` and 7n² + 3n for `weak2`, "
        "normals left out. The measured peak is "
        + " and ".join(f"{peak:.0f} GFLOP/s on {simd}" for simd, peak in peaks.items())
        + ".",
        ["n", *(f"{simd} {scheme}" for simd, scheme in columns)],
        [[n, *(cell(simd, n, scheme) for simd, scheme in columns)] for n in SIZES],
    )

    def ratios(n: int, variant: str) -> str:
        pairs = (
            [times[sets[0], n, scheme, kind] for kind in (variant, "long")] for scheme in SCHEMES
        )
        return " / ".join(f"{changed / plain:.2f}" for changed, plain in pairs)

    table(
        "Other shapes",
        f"Time for one path-step on {sets[0]} as a multiple of the above, for `euler` / `weak2`. "
        "A short episode has four steps, and a long one 2,000.",
        ["n", *VARIANTS],
        [[n, *(ratios(n, variant) for variant in VARIANTS)] for n in SIZES],
    )


if __name__ == "__main__":
    main()
