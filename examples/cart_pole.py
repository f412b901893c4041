"""Balances a cart-pole whose motor is noisy, from its non-linear simulator alone."""

import numpy as np
from numpy.typing import NDArray

import slqmc

Array = NDArray[np.float64]
CART, POLE, LENGTH, GRAVITY = 1.0, 0.2, 0.5, 9.81
MOTOR_NOISE = 0.1


def step(x: Array, u: Array, dt: float, dw: Array) -> Array:
    """Euler's step. The states are the position, the angle from upright, and their rates."""
    _, angle, speed, spin = x.T
    sin, cos = np.sin(angle), np.cos(angle)
    push = u[:, 0] * (dt + MOTOR_NOISE * dw[:, 0])
    more_speed = (push + POLE * sin * (LENGTH * spin**2 - GRAVITY * cos) * dt) / (
        CART + POLE * sin**2
    )
    more_spin = (GRAVITY * sin * dt - cos * more_speed) / LENGTH
    moves: Array = np.column_stack([speed * dt, spin * dt, more_speed, more_spin])
    return x + moves


Q, R = np.diag([1.0, 10.0, 0.1, 0.1]), 0.1
found = slqmc.learn_from_simulator(step, Q, R, tolerance=1e-3, noises=1)
print(found)

# The gain at work on the simulator, from a tilt of 0.2 rad.
rng, dt = np.random.default_rng(0), 2e-3
x = np.tile([0.0, 0.2, 0.0, 0.0], (200, 1))
for _ in range(4000):
    x = step(x, x @ found.K.T, dt, rng.normal(scale=dt**0.5, size=(len(x), 1)))
print(f"After 8 s the median tilt is {np.median(abs(x[:, 1])):.1e} rad")
