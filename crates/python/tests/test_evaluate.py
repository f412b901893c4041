import numpy as np
import pytest
from scipy import linalg, stats

import slqmc


def test_a_scalar_loop_has_dufresnes_quantiles():
    # Five standard errors: a false alarm for one seed in 500,000.
    found = slqmc.evaluate(1, 1, 1, 1, -3, C=0.8, x0=[2], paths=20_000)
    law = stats.invgamma((2 + 0.32) / 0.64, scale=10 * 4 / (2 * 0.64))
    assert found.cost_exact == pytest.approx(law.mean())
    for level in ("0.5", "0.95", "0.99"):
        error = found.cost_quantiles[level] - law.ppf(float(level))
        assert abs(error) < 5 * found.cost_quantiles_stderr[level]
    assert "almost every path decays" in repr(found)


def test_a_flat_gain_limits_and_charts_are_taken_as_numpy_users_write_them():
    A, B, K = np.array([[0, 1], [0, 0]]), np.array([[0], [1]]), np.array([-1, -2])
    free = slqmc.evaluate(A, B, np.eye(2), 1, K, x0=[3, 0])
    P = linalg.solve_continuous_lyapunov((A + B * K).T, -np.eye(2) - np.outer(K, K))
    assert free.cost_mean == pytest.approx(9 * P[0, 0], rel=1e-8)
    clipped = slqmc.evaluate(A, B, np.eye(2), 1, K, x0=[3, 0], input_limits=(-1, 1), charts=True)
    assert free.poles.shape == (2, 2) and free.poles[:, 0] == pytest.approx(-1, abs=1e-6)
    assert clipped.input_peaks[0].mean == 1
    assert np.shape(clipped.charts.closed_loop.states)[::2] == (2, 5)
    with pytest.raises(slqmc.InputError, match="input_limits"):
        slqmc.evaluate(A, B, np.eye(2), 1, K, input_limits=[1, 2, 3])


def test_an_unstable_loop_is_a_result_with_a_warning():
    with pytest.warns(slqmc.SlqmcWarning):
        found = slqmc.evaluate(1, 1, 1, 1, 3)
    assert (found.stabilising, found.cost_exact) == (False, None)
    assert found.lyapunov_exponent == pytest.approx(4)
