"""Learning from a user's own simulator."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, Path, Progress, count, problem, real_array, runner, seconds
from ._errors import InputError, warn
from ._results import Solution

Step = Callable[[Array, Array, float, Any], ArrayLike]


class _Generators:
    """Rewinding a generator costs a tenth of making one, and each seed serves many calls."""

    def __init__(self) -> None:
        self._kept: dict[int, tuple[np.random.SeedSequence, np.random.Generator, Any]] = {}

    def at_start(self, seed: int) -> np.random.Generator:
        kept = self._kept.get(seed)
        # One that has spawned others would spawn different ones the next time.
        if kept is not None and not kept[0].n_children_spawned:
            _, generator, state = kept
            generator.bit_generator.state = state
            return generator
        if len(self._kept) > 256:
            self._kept.clear()
        sequence = np.random.SeedSequence(seed)
        generator = np.random.default_rng(sequence)
        self._kept[seed] = sequence, generator, generator.bit_generator.state
        return generator


@dataclass(frozen=True)
class _Simulator:
    """What the native module reads."""

    function: Step
    noises: int | None
    time: str
    x_op: list[float] | None
    u_op: list[float] | None
    generators: _Generators = field(default_factory=_Generators)

    def step(self, x: Array, u: Array, dt: float, dw: Array, seed: int) -> Array:
        shape = x.shape
        noise = self.generators.at_start(seed) if self.noises is None else dw
        try:
            result = self.function(x, u, dt, noise)
        except Exception as error:
            if hasattr(error, "add_note"):
                error.add_note(
                    f"slqmc called step with x of shape {shape}, u of shape {u.shape}, "
                    f"dt = {dt:g} and {'a generator' if self.noises is None else 'increments'}"
                )
            raise
        if type(result) is np.ndarray and result.shape == shape and result.dtype == np.float64:
            return result if result.flags.aligned else result.copy()
        if result is None or isinstance(result, tuple):
            what = "None" if result is None else "a tuple"
            raise InputError(f"step: returned {what}; return the next states alone, as one array")
        states = real_array("step", result)
        if states.shape == shape[:1] and shape[1] == 1:
            return states[:, None]
        if states.shape != shape:
            raise InputError(
                f"step: returned the shape {states.shape} for states of shape {shape}; return the "
                "next states in the shape of x, with a row for each path"
            )
        return states


def learn_from_simulator(
    step: Step,
    Q: ArrayLike,
    R: ArrayLike,
    *,
    tolerance: float,
    seed: int | None = None,
    noises: int | None = None,
    time: str = "continuous",
    dt: float | None = None,
    x_op: ArrayLike | None = None,
    u_op: ArrayLike | None = None,
    state_scale: ArrayLike | None = None,
    input_scale: ArrayLike | None = None,
    max_time: float | None = None,
    max_paths: float | None = None,
    S: ArrayLike | None = None,
    report: Path | None = None,
    overwrite: bool = False,
    progress: Progress = False,
    threads: int | None = None,
    **settings: object,
) -> Solution:
    """Learn P and the gain for u − u_op = K(x − x_op) from a simulator alone, to a tolerance.

    `step(x, u, dt, rng)` takes N×n states and N×m held inputs, and returns the N×n states a time
    `dt` later. It draws its noise from the NumPy generator `rng`. With `noises=r` it gets the N×r
    Brownian increments in its place, which needs far fewer paths. It may change its arguments, is
    called from this thread only, and whatever it raises is passed on.

    A plant that is not linear is linearised at `x_op` and `u_op`. `state_scale` and `input_scale`
    are typical sizes, for units far from 1. A given `dt` is the only step taken. With
    `time="discrete"` the cost is a sum over steps. `max_time` seconds, by default 300, or
    `max_paths` raise `NoAnswerError`. `settings` are keys such as `hold`, `discount_rate` and
    those of [solver].
    """
    if not callable(step):
        raise InputError("step: give a function of (x, u, dt, rng)")
    if not isinstance(tolerance, numbers.Real):
        raise InputError(f"tolerance: is {tolerance!r}; give a positive number, such as 1e-3")
    scales = {
        "state_scale": _vector("state_scale", state_scale),
        "input_scale": _vector("input_scale", input_scale),
    }
    cost = problem({**settings, **scales, "seed": seed, "dt": dt}, Q=Q, R=R, S=S)
    point = _vector("x_op", x_op), _vector("u_op", u_op)
    simulator = _Simulator(step, count("noises", noises), str(time), *point)
    bounds = count("max_paths", max_paths), seconds("max_time", max_time)
    with runner(progress, threads, report=(report, overwrite)) as run:
        parts = _native.learn_from_simulator(run, cost, simulator, float(tolerance), *bounds)
    solution = Solution._from_parts(parts)
    warn(solution.warnings)
    return solution


def _vector(name: str, value: ArrayLike | None) -> list[float] | None:
    """A number, a list, a row or a column."""
    if value is None:
        return None
    array = real_array(name, value)
    if array.squeeze().ndim > 1:
        raise InputError(f"{name}: has the shape {array.shape}; give a list of numbers")
    return [float(entry) for entry in array.flat]
