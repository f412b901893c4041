"""Discrete time, holds, discounts and games. Without noise the answers are SciPy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, expm, solve_continuous_are, solve_discrete_are

import slqmc


def drawn(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([1, 3, 6, 30]))
    m = 1 + n // 3
    root = rng.normal(size=(n + m, n + m))
    W = root @ root.T / (n + m) + 0.1 * np.eye(n + m)
    A, B = rng.normal(size=(n, n)) / n**0.5, rng.normal(size=(n, m))
    return A, B, W[:n, :n], W[n:, n:], W[:n, n:], rng.normal(size=(n, 2))


def assert_near(found, truth):
    assert np.linalg.norm(found - truth) <= 1e-9 * np.linalg.norm(truth)


@pytest.mark.parametrize("seed", range(12))
def test_a_discrete_plant_has_scipys_answer_with_any_discount(seed):
    A, B, Q, R, S, _ = drawn(seed)
    for factor in (1.0, 0.81):
        found = slqmc.solve(A, B, Q, R, S=S, time="discrete", discount_factor=factor)
        assert_near(found.P, solve_discrete_are(factor**0.5 * A, factor**0.5 * B, Q, R, s=S))
        poles = np.array(found.poles) @ [1, 1j]
        assert_allclose(np.poly(poles), np.poly(A + B @ found.K), atol=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_a_held_plant_has_scipys_answer_for_van_loans_weights(seed):
    A, B, Q, R, S, _ = drawn(seed)
    (n, m), k = B.shape, sum(B.shape)
    F = np.block([[A, B], [np.zeros((m, k))]])
    blocks = expm(0.7 * np.block([[-F.T, np.block([[Q, S], [S.T, R]])], [0 * F, F]]))
    step = blocks[k:, k:]
    W = step.T @ blocks[:k, k:]
    W = (W + W.T) / 2
    truth = solve_discrete_are(step[:n, :n], step[:n, n:], W[:n, :n], W[n:, n:], s=W[:n, n:])
    assert_near(slqmc.solve(A, B, Q, R, S=S, hold=0.7, time="continuous").P, truth)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("time", "peer"), [("continuous", solve_continuous_are), ("discrete", solve_discrete_are)]
)
def test_a_game_has_scipys_answer_for_the_stacked_inputs(seed, time, peer):
    A, B, Q, R, _, Bw = drawn(seed)
    gamma = 1.2 * slqmc.solve(A, B, Q, R, Bw=Bw, time=time, least_gamma=True).least_gamma
    found = slqmc.solve(A, B, Q, R, Bw=Bw, gamma=gamma, time=time)
    assert_near(found.P, peer(A, np.hstack([B, Bw]), Q, block_diag(R, -(gamma**2) * np.eye(2))))
    assert found.Kw.shape == Bw.T.shape


def test_a_file_of_a_discrete_game_is_learned_from_its_statistics(tmp_path):
    (tmp_path / "p.toml").write_text(
        "plant = { time = 'discrete', A = 0.9, B = 1, C = 0.2, Bw = 0.5, Dw = 0.1 }\n"
        "cost = { Q = 1, R = 1, gamma = 2, discount_factor = 0.9 }"
    )
    problem = slqmc.read_problem(tmp_path / "p.toml")
    statistics = slqmc.simulate(**problem, sampler="sobol", paths=16384)
    found = slqmc.learn_from_statistics(statistics, 1, 1, gamma=2, discount_factor=0.9)
    assert (statistics.time, statistics.disturbances) == ("discrete", 1)
    assert_allclose(found.Kw, slqmc.solve(**problem).Kw, rtol=1e-3)
    assert found.Kw_stderr.shape == (1, 1)


def test_a_schedule_has_a_gain_for_each_step():
    for call in (slqmc.solve, slqmc.learn):
        schedule = call(1, 1, 1, 1, time="discrete", horizon=3, schedule=True).schedule
        assert_allclose(schedule.time, [0, 1, 2])
        assert_allclose(schedule.K[:, 0, 0], [-0.6, -0.5, 0], atol=1e-12)
