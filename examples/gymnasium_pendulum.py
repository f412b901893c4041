"""Holds Gymnasium's pendulum upright, by setting its state before each step."""

from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

import slqmc

Array = NDArray[np.float64]
pendulum: Any = gymnasium.make("Pendulum-v1").unwrapped


def step(x: Array, u: Array, dt: float, rng: np.random.Generator) -> list[Array]:
    """The environment takes one path at a time, in steps of its own."""

    def one(state: Array, torque: Array) -> Array:
        pendulum.state = state
        pendulum.step(torque)
        return np.array(pendulum.state)

    return [one(state, torque) for state, torque in zip(x, u, strict=True)]


# The environment's own cost: angle² + 0.1 rate² + 0.001 torque².
Q, R = np.diag([1, 0.1]), 0.001
found = slqmc.learn_from_simulator(step, Q, R, tolerance=1e-3, time="discrete")
print(found)
