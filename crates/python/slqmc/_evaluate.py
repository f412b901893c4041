"""What a gain does."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Path, Progress, limit_pairs, problem, real_array, runner
from ._errors import InputError, warn
from ._results import Array, Record
from ._systems import takes_state_space


class Evaluation(Record):
    """What a gain does to a plant. A figure that is infinite, or does not apply, is None."""

    __module__ = "slqmc"
    K: Array
    stabilising: bool
    margin: float
    """The decay rate of E|x|² in closed loop."""
    poles: Array
    averaged: bool
    """Whether costs are averages over time, as under additive noise."""
    cost_exact: float | None
    optimal_cost: float | None
    excess_cost: float | None
    cost_mean: float | None
    cost_stderr: float | None
    cost_bias: float | None
    mean_reliable: bool
    tail_index: float | None
    cost_quantiles: Record
    """By level, such as "0.99"."""
    cost_quantiles_stderr: Record
    state_peaks: list[Record]
    """For each state: mean, stderr, quantiles and quantiles_stderr of its largest size."""
    input_peaks: list[Record]
    lyapunov_exponent: float | None
    """The growth rate of |x| along a path."""
    lyapunov_stderr: float | None
    horizon: float
    paths: int
    charts: Record | None
    """Bands of the closed_loop and the open_loop over time, and the cost_distribution."""
    warnings: list[str]


@takes_state_space
def evaluate(
    A: ArrayLike,
    B: ArrayLike,
    Q: ArrayLike,
    R: ArrayLike,
    K: ArrayLike,
    *,
    C: ArrayLike | None = None,
    D: ArrayLike | None = None,
    S: ArrayLike | None = None,
    G: ArrayLike | None = None,
    Bw: ArrayLike | None = None,
    Dw: ArrayLike | None = None,
    Kw: ArrayLike | None = None,
    input_limits: ArrayLike | None = None,
    charts: bool = False,
    report: Path | None = None,
    overwrite: bool = False,
    progress: Progress = False,
    threads: int | None = None,
    simd: str | None = None,
    **settings: object,
) -> Evaluation:
    """Judge the gain for u = Kx: exactly, and on closed-loop paths.

    `input_limits` is (low, high) for all inputs, or such a pair for each. `charts` adds what a
    plot needs. `settings` are keys of a problem file, such as `x0`, `paths`, `horizon`, `hold`
    and `time`. An unstable loop is a result, not an error.
    """
    known = problem(settings, A=A, B=B, C=C, D=D, G=G, Bw=Bw, Dw=Dw, Q=Q, R=R, S=S)
    gains = _matrix("K", K), None if Kw is None else _matrix("Kw", Kw)
    pairs = limit_pairs(input_limits)
    with runner(progress, threads, simd, report=(report, overwrite)) as run:
        evaluation = Evaluation()._fill(_native.evaluate(run, known, gains, pairs, bool(charts)))
    evaluation["poles"] = np.array(evaluation["poles"], dtype=np.float64)
    warn(evaluation.warnings)
    return evaluation


def _matrix(name: str, value: ArrayLike) -> Array:
    matrix = np.atleast_2d(real_array(name, value))
    if matrix.ndim > 2:
        raise InputError(f"{name}: has too many dimensions; give a matrix")
    return matrix
