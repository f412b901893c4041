"""Learning from recorded samples, as arrays or as files."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import (
    Array,
    Path,
    Progress,
    count,
    limit_pairs,
    problem,
    real_array,
    runner,
    warn_of_experiment,
)
from ._errors import InputError, warn
from ._results import Solution

Column = str | int
Velocities = Mapping[int, int] | Sequence[tuple[int, int]]


def learn_from_data(
    t: ArrayLike | None,
    x: ArrayLike,
    u: ArrayLike,
    Q: ArrayLike,
    R: ArrayLike,
    *,
    S: ArrayLike | None = None,
    path: ArrayLike | None = None,
    sample_time: float | None = None,
    velocities: Velocities | str | None = None,
    input_limits: ArrayLike | None = None,
    input_delay: int | None = None,
    join: str | None = None,
    estimator: str = "auto",
    disturbances: int | None = None,
    linear_inputs: bool = False,
    additive_noise: bool = True,
    max_step: float | None = None,
    instrument_lag: int = 0,
    progress: Progress = False,
    report: Path | None = None,
    overwrite: bool = False,
    **settings: object,
) -> Solution:
    """Learn P and the gain for u = Kx from recorded times, states and inputs, and the cost.

    One trajectory has N times, N×n states and N×m inputs. Several are P×N×n and P×N×m arrays,
    or lists of trajectories of any lengths, or one table whose rows `path` labels. With
    `sample_time`, `t` is None. Each input is held until the next sample, unless `linear_inputs`
    is set. Steps longer than `max_step` are gaps.

    An operating point, a delay, glitches and noise on the sensors are found from the samples.
    `velocities={1: 0}`, or `"x2=x1"`, takes a state as the rate of another. The plant got `u`
    clipped to `input_limits`: one (low, high), or one for each input. With `join="hold"` or
    `"linear"`, NaN is a signal that has no reading at that time. In a game, the last
    `disturbances` columns of `u` are those of d.
    """
    cost = problem(settings, Q=Q, R=R, S=S)
    warn_of_experiment(cost, settings)
    if (t is None) == (sample_time is None):
        raise InputError("give either the times t, or None and sample_time")
    labels = None if path is None else _numbered(path)
    logs = [
        (
            None if times is None else real_array("t", times),
            real_array("x", states),
            real_array("u", inputs),
            labels,
        )
        for times, states, inputs in _logs(t, x, u)
    ]
    if disturbances is None and settings.get("gamma") is not None and logs[0][2].ndim > 1:
        beyond = min(logs[0][2].shape[-2:]) - len(np.atleast_1d(np.asarray(R)))
        disturbances = beyond if beyond > 0 else None
    how = _How(locals())
    with runner(progress, report=(report, overwrite)) as run:
        parts = _native.learn_from_data(run, cost, logs, how, sample_time)
    return _finished(parts)


def learn_from_files(
    files: Path | Sequence[Path],
    Q: ArrayLike,
    R: ArrayLike,
    *,
    S: ArrayLike | None = None,
    time_column: Column | None = None,
    state_columns: Column | Sequence[Column] = (),
    input_columns: Column | Sequence[Column] = (),
    path_column: Column | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sample_time: float | None = None,
    velocities: Velocities | str | None = None,
    input_limits: ArrayLike | None = None,
    input_delay: int | None = None,
    join: str | None = None,
    estimator: str = "auto",
    disturbances: int | None = None,
    linear_inputs: bool = False,
    additive_noise: bool = True,
    max_step: float | None = None,
    instrument_lag: int = 0,
    progress: Progress = False,
    report: Path | None = None,
    overwrite: bool = False,
    **settings: object,
) -> Solution:
    """`learn_from_data` for tables, workbooks, .npz and .mat files, read as `learn --data` does.

    A column is a name, or a number that counts from 1. The files need not fit in memory.
    """
    cost = problem(settings, Q=Q, R=R, S=S)
    warn_of_experiment(cost, settings)
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if len({os.path.realpath(path) for path in paths}) < len(paths):
        raise InputError("a file is given twice, which would understate the errors; give it once")
    columns = {
        "time": None if time_column is None else str(time_column),
        "states": _names(state_columns),
        "inputs": _names(input_columns),
        "path": None if path_column is None else str(path_column),
        "sheet": sheet,
        "decimal_comma": _either("decimal", decimal, "comma", "point"),
        "day_first": _either("date_order", date_order, "dmy", "mdy"),
        "sample_time": sample_time,
    }
    if disturbances is None and settings.get("gamma") is not None:
        beyond = len(_names(input_columns)) - len(np.atleast_1d(np.asarray(R)))
        disturbances = beyond if beyond > 0 else None
    how = _How(locals(), _names(state_columns))
    with runner(progress, report=(report, overwrite)) as run:
        parts = _native.learn_from_files(run, cost, paths, how, columns)
    return _finished(parts)


class _How:
    """The arguments that both calls share, as the native half takes them."""

    def __init__(self, given: Mapping[str, Any], states: Sequence[str] = ()) -> None:
        self.linear_inputs = bool(given["linear_inputs"])
        self.additive_noise = bool(given["additive_noise"])
        self.max_step = given["max_step"]
        self.instrument_lag = count("instrument_lag", given["instrument_lag"]) or 0
        self.input_delay = count("input_delay", given["input_delay"])
        self.disturbances = count("disturbances", given["disturbances"])
        self.estimator = str(given["estimator"])
        self.join = None if given["join"] is None else str(given["join"])
        self.velocities = _velocities(given["velocities"], states)
        self.input_limits = limit_pairs(given["input_limits"])


def _finished(parts: _native.Parts) -> Solution:
    solution = Solution._from_parts(parts)
    if solution.offset:
        solution.offset.update({name: np.array(value) for name, value in solution.offset.items()})
    warn(solution.warnings)
    return solution


def _velocities(given: Any, states: Sequence[str]) -> list[tuple[int, int]]:
    def index(state: Any) -> int:
        if not isinstance(state, str):
            return count("velocities", state) or 0
        if state.strip() in states:
            return states.index(state.strip())
        name, names = state.strip().lower(), [name.strip().lower() for name in states]
        if name in names:
            return names.index(name)
        if name[:1] == "x" and name[1:].isdecimal() and int(name[1:]) > 0:
            return int(name[1:]) - 1
        raise InputError(f"velocities: {json.dumps(state)} is no state; give x1, x2, … or an index")

    if given is None:
        return []
    if isinstance(given, str):
        given = [pair.split("=") for pair in given.split(",")]
    try:
        pairs = [tuple(pair) for pair in (given.items() if isinstance(given, Mapping) else given)]
    except TypeError:
        pairs = [()]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError('velocities: give pairs of a rate and its state, as {1: 0} or "x2=x1"')
    return [(index(pair[0]), index(pair[1])) for pair in pairs]


def _names(columns: Column | Sequence[Column]) -> list[str]:
    return [str(columns)] if isinstance(columns, str | int) else [str(name) for name in columns]


def _either(name: str, value: str | None, true: str, false: str) -> bool | None:
    if value not in (None, true, false):
        raise InputError(f'{name}: is {value!r}; give "{true}" or "{false}"')
    return None if value is None else value == true


def _logs(t: Any, x: Any, u: Any) -> list[tuple[Any, Any, Any]]:
    """Trajectories of unequal lengths make no array, so they go one by one."""
    guide = x if t is None else t
    if not (isinstance(guide, list | tuple) and guide and hasattr(guide[0], "__len__")):
        return [(t, x, u)]
    if len({len(one) for one in guide}) == 1:
        return [(t, x, u)]
    t = [None] * len(x) if t is None else t
    if not len(t) == len(x) == len(u):
        raise InputError(f"t, x and u list {len(t)}, {len(x)} and {len(u)} trajectories")
    return list(zip(t, x, u, strict=True))


def _numbered(path: ArrayLike) -> Array:
    """Labels of any kind, as numbers."""
    return np.unique(np.asarray(path), return_inverse=True)[1].astype(np.float64)
