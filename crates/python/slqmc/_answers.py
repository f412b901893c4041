"""The calls that give P and K."""

from __future__ import annotations

import json
import os
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._arguments import (
    FileKey,
    Path,
    Progress,
    count,
    problem,
    require,
    runner,
    seconds,
    warn_of_experiment,
)
from ._errors import InputError, warn
from ._results import Solution, Statistics
from ._systems import takes_state_space


@takes_state_space
def solve(
    A: ArrayLike,
    B: ArrayLike,
    Q: ArrayLike,
    R: ArrayLike,
    *,
    C: ArrayLike | None = None,
    D: ArrayLike | None = None,
    S: ArrayLike | None = None,
    G: ArrayLike | None = None,
    Bw: ArrayLike | None = None,
    Dw: ArrayLike | None = None,
    horizon: float | None = None,
    least_gamma: bool = False,
    threads: int | None = None,
    report: Path | None = None,
    overwrite: bool = False,
    progress: Progress = False,
    **settings: object,
) -> Solution:
    """The stabilising solution for a known plant, with the gain for u = Kx.

    A state-space model may stand for A and B, as in `solve(sys, Q, R)`; so too in `learn`.
    With `horizon`, it is the Riccati flow's P(T) from `P0`. `settings` are keys of [solver],
    such as `method="vi"`, and `time`, `hold`, `gamma`, `discount_rate` or `discount_factor`.
    `least_gamma` also finds the least γ at which the game with `Bw` has a value.
    """
    known = problem(settings, A=A, B=B, C=C, D=D, G=G, Bw=Bw, Dw=Dw, Q=Q, R=R, S=S)
    warn_of_experiment(known, settings)
    with runner(progress, threads, report=(report, overwrite)) as run:
        solution = Solution._from_parts(_native.solve(run, known, horizon, bool(least_gamma)))
    warn(solution.warnings)
    return solution


@takes_state_space
def learn(
    A: ArrayLike,
    B: ArrayLike,
    Q: ArrayLike,
    R: ArrayLike,
    *,
    C: ArrayLike | None = None,
    D: ArrayLike | None = None,
    S: ArrayLike | None = None,
    G: ArrayLike | None = None,
    Bw: ArrayLike | None = None,
    Dw: ArrayLike | None = None,
    tolerance: float | None = None,
    seed: int | None = None,
    max_paths: float | None = None,
    max_time: float | None = None,
    exact: bool = False,
    report: Path | None = None,
    overwrite: bool = False,
    progress: Progress = False,
    threads: int | None = None,
    simd: str | None = None,
    **settings: object,
) -> Solution:
    """Simulate paths of the plant, and learn P and the gain for u = Kx from them alone.

    With `tolerance`, paths are added until the relative error of both is below it, or until
    `max_paths` in each episode or `max_time` seconds raise `NoAnswerError`. `exact` puts the
    scheme's exact moments in place of paths. `settings` are keys of [experiment] and [solver],
    such as `paths=1e5`, and `time`, `hold`, `horizon`, `gamma` or a discount, as in `solve`.
    """
    require("tolerance", tolerance, max_paths=max_paths, max_time=max_time)
    if exact and tolerance is not None:
        raise InputError("exact: samples no paths, so it takes no tolerance")
    known = problem(
        {**settings, "seed": seed}, A=A, B=B, C=C, D=D, G=G, Bw=Bw, Dw=Dw, Q=Q, R=R, S=S
    )
    bounds = count("max_paths", max_paths), seconds("max_time", max_time)
    with runner(progress, threads, simd, report=(report, overwrite)) as run:
        solution = Solution._from_parts(_native.learn(run, known, bool(exact), tolerance, *bounds))
    warn(solution.warnings)
    return solution


def learn_from_statistics(
    statistics: Statistics | str | os.PathLike[str],
    Q: ArrayLike,
    R: ArrayLike,
    *,
    S: ArrayLike | None = None,
    report: Path | None = None,
    overwrite: bool = False,
    progress: Progress = False,
    **settings: object,
) -> Solution:
    """Learn P and the gain for u = Kx from statistics, or their file, and the cost alone."""
    cost = problem(settings, Q=Q, R=R, S=S)
    warn_of_experiment(cost, settings)
    if isinstance(statistics, Statistics):
        sums = statistics._sums
    else:
        sums = _native.read_statistics(statistics)
    with runner(progress, report=(report, overwrite)) as run:
        solution = Solution._from_parts(_native.learn_from_statistics(run, cost, sums))
    warn(solution.warnings)
    return solution


def read_problem(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A problem file as keyword arguments: `slqmc.learn(**slqmc.read_problem("paper.toml"))`."""
    read = _native.Problem.read(path)
    warn(read.warnings())
    time, experiment, solver = json.loads(read.settings())
    arrays = {name: array if array.ndim else float(array) for name, array in read.arrays()}
    experiment = {FileKey(key): value for key, value in experiment.items()}
    return {**arrays, **time, **experiment, **solver}
