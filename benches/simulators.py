#!/usr/bin/env python3
"""Print a Markdown table of learning from NumPy simulators, and of the time in their step."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import slqmc
from measure import table

Array = NDArray[np.float64]
Step = Callable[[Array, Array, float, Any], Array]

rng = np.random.default_rng(0)
A, B = rng.normal(size=(8, 8)) / 8**0.5 - 0.5 * np.eye(8), rng.normal(size=(8, 2))
C, D = 0.2 * rng.normal(size=(8, 8)) / 8**0.5, 0.1 * rng.normal(size=(8, 2))
EIGHT: dict[str, Any] = {"A": A, "B": B, "C": C, "D": D, "Q": np.eye(8), "R": np.eye(2)}

TILT, GRAVITY = 2.5, 9.81
POINT: dict[str, Any] = {"x_op": [TILT, 0], "u_op": GRAVITY * np.sin(TILT)}
PENDULUM: dict[str, Any] = {
    "A": [[0, 1], [-GRAVITY * np.cos(TILT), -0.2]],
    "B": [[0], [1]],
    "C": [[0, 0], [0, 0.3]],
    "D": [[0], [0.1]],
    "Q": np.eye(2),
    "R": 1,
}


def linear(x: Array, u: Array, dt: float, dw: Array) -> Array:
    return x + (x @ A.T + u @ B.T) * dt + (x @ C.T + u @ D.T) * dw


def pendulum(x: Array, u: Array, dt: float, dw: Array) -> Array:
    """Held at a tilt by a noisy motor, against noisy friction."""
    angle, rate, torque = x[:, 0], x[:, 1], u[:, 0]
    drift = torque - GRAVITY * np.sin(angle) - 0.2 * rate * (1 + abs(rate))
    return x + np.column_stack([rate * dt, drift * dt + (0.3 * rate + 0.1 * torque) * dw[:, 0]])


def row(name: str, step: Step, plant: dict[str, Any], noise: str, tolerance: float) -> list[object]:
    in_step, hidden = 0.0, np.random.default_rng(1)

    def timed(x: Array, u: Array, dt: float, source: Any) -> Array:
        nonlocal in_step
        start = time.perf_counter()
        if noise != "increments":
            source = (source if noise == "generator" else hidden).normal(0, dt**0.5, (len(x), 1))
        states = step(x, u, dt, source)
        in_step += time.perf_counter() - start
        return states

    how = {"noises": 1 if noise == "increments" else None, **(POINT if step is pendulum else {})}
    start = time.perf_counter()
    found = slqmc.learn_from_simulator(timed, plant["Q"], plant["R"], tolerance=tolerance, **how)
    seconds, exact = time.perf_counter() - start, slqmc.solve(**plant)
    error = max(float(np.linalg.norm(found[m] - exact[m]) / np.linalg.norm(exact[m])) for m in "PK")
    steps = float(found.path_steps or 0)
    return [name, noise, f"{tolerance:g}", error, steps, seconds, f"{in_step / seconds:.0%}"]


def main() -> None:
    warnings.simplefilter("ignore", slqmc.SlqmcWarning)
    tilted = [("increments", 1e-3), ("generator", 3e-2), ("generator", 1e-3)]
    eight = [("increments", 1e-3), ("increments", 1e-5), ("generator", 1e-2), ("generator", 3e-4)]
    eight.append(("unrepeatable", 3e-2))
    table(
        "Users' simulators",
        "`learn_from_simulator` on Euler steps in NumPy, pilots included. The pendulum is not "
        "linear, and is held at a tilt. The true error is against its linearisation.",
        ["Plant", "Noise", "Tolerance", "True error", "Path-steps", "Seconds", "In the step"],
        [row("Pendulum", pendulum, PENDULUM, *case) for case in tilted]
        + [row("Eight states", linear, EIGHT, *case) for case in eight],
    )


if __name__ == "__main__":
    main()
