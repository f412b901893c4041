"""The calls that give P and K."""

from __future__ import annotations

import json
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import (
    Array,
    FileKey,
    Path,
    Progress,
    count,
    problem,
    real_array,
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


def learn_from_data(
    t: ArrayLike,
    x: ArrayLike,
    u: ArrayLike,
    Q: ArrayLike,
    R: ArrayLike,
    *,
    S: ArrayLike | None = None,
    path: ArrayLike | None = None,
    linear_inputs: bool = False,
    additive_noise: bool = True,
    max_step: float | None = None,
    instrument_lag: int = 0,
    report: Path | None = None,
    overwrite: bool = False,
    progress: Progress = False,
    **settings: object,
) -> Solution:
    """Learn P and the gain for u = Kx from recorded times, states and inputs, and the cost.

    One trajectory has N times, N×n states and N×m inputs. Several are P×N×n and P×N×m arrays,
    or lists of trajectories of any lengths, or one table whose rows `path` labels. Each input
    is held until the next sample, unless `linear_inputs` is set. Steps longer than `max_step`
    are gaps. `instrument_lag=1` removes the bias of white sensor noise.
    """
    cost = problem(settings, Q=Q, R=R, S=S)
    warn_of_experiment(cost, settings)
    labels = None if path is None else _numbered(path)
    logs = [
        (real_array("t", times), real_array("x", states), real_array("u", inputs), labels)
        for times, states, inputs in _logs(t, x, u)
    ]
    lag = count("instrument_lag", instrument_lag) or 0
    how = bool(linear_inputs), bool(additive_noise), max_step, lag
    with runner(progress, report=(report, overwrite)) as run:
        solution = Solution._from_parts(_native.learn_from_data(run, cost, logs, how))
    warn(solution.warnings)
    return solution


def _logs(t: Any, x: Any, u: Any) -> list[tuple[Any, Any, Any]]:
    """Trajectories of unequal lengths make no array, so they go one by one."""
    if not (isinstance(t, list | tuple) and t and hasattr(t[0], "__len__")):
        return [(t, x, u)]
    if len({len(times) for times in t}) == 1:
        return [(t, x, u)]
    if not len(t) == len(x) == len(u):
        raise InputError(f"t, x and u list {len(t)}, {len(x)} and {len(u)} trajectories")
    return list(zip(t, x, u, strict=True))


def _numbered(path: ArrayLike) -> Array:
    """Labels of any kind, as numbers."""
    return np.unique(np.asarray(path), return_inverse=True)[1].astype(np.float64)


def read_problem(path: str | os.PathLike[str]) -> dict[str, Any]:
    """A problem file as keyword arguments: `slqmc.learn(**slqmc.read_problem("paper.toml"))`."""
    read = _native.Problem.read(path)
    warn(read.warnings())
    time, experiment, solver = json.loads(read.settings())
    arrays = {name: array if array.ndim else float(array) for name, array in read.arrays()}
    experiment = {FileKey(key): value for key, value in experiment.items()}
    return {**arrays, **time, **experiment, **solver}
