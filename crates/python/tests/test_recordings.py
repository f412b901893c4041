import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm, solve_continuous_are

import slqmc

A, B, DT = np.array([[0.0, 1], [-9, -1]]), np.array([[0.0], [6]]), 0.02
Q, R = np.eye(2), 1.0
EXACT = -B.T @ solve_continuous_are(A, B, Q, R)


def record(samples=4000, delay=0, limit=np.inf):
    rng = np.random.default_rng(1)
    step = expm(np.block([[A, B], [np.zeros((1, 3))]]) * DT)[:2]
    x, u = np.zeros((samples, 2)), np.repeat(rng.normal(size=samples // 10), 10)
    applied = np.clip(np.r_[np.zeros(delay), u], -limit, limit)
    for k in range(samples - 1):
        x[k + 1] = step @ np.r_[x[k], applied[k] + 0.02 * rng.normal()]
    return DT * np.arange(samples), x, u


def test_an_encoders_log_with_an_offset_a_delay_and_limits_gives_the_gain():
    _, x, u = record(delay=2, limit=1.5)
    position = np.round(x[:, 0] + 20, 4)
    with pytest.warns(slqmc.SlqmcWarning, match="offset|late"):
        solution = slqmc.learn_from_data(
            None, position, u, Q, R, sample_time=DT, velocities={1: 0}, input_limits=(-1.5, 1.5)
        )
    assert_allclose(solution.K, EXACT, atol=0.02)
    assert (solution.input_delay, solution.rows_left_out) == (2, 0)
    assert abs(solution.offset.x[0] - 20) < 0.2 and solution.multiplicative_noise is False


def test_velocities_are_named_in_any_letter_case():
    _, x, u = record()
    gains = [
        slqmc.learn_from_data(None, x[:, 0], u, Q, R, sample_time=DT, velocities=names).K
        for names in ({1: 0}, "X2 = x1")
    ]
    assert np.array_equal(*gains)


def test_files_and_arrays_with_missing_readings_give_the_bits_of_whole_arrays(tmp_path):
    t, x, u = record()
    whole = slqmc.learn_from_data(t, x, u, Q, R)
    assert whole.offset is None and whole.errors_widened is False
    np.savetxt(tmp_path / "log.txt", np.c_[u, x, t])
    columns = {"time_column": 4, "state_columns": [2, 3], "input_columns": 1}
    assert_array_equal(slqmc.learn_from_files(tmp_path / "log.txt", Q, R, **columns).K, whole.K)

    changes = np.where(np.arange(len(u)) % 10 == 0, u, np.nan)
    assert_array_equal(slqmc.learn_from_data(t, x, changes, Q, R, join="hold").K, whole.K)
    with pytest.raises(slqmc.InputError, match="u1 is NaN.* with join"):
        slqmc.learn_from_data(t, x, changes, Q, R)


@pytest.mark.filterwarnings("ignore::slqmc.SlqmcWarning")
def test_the_quadratic_estimator_is_there_on_request():
    solution = slqmc.learn_from_data(*record(), Q, R, estimator="quadratic")
    assert solution.provenance.recording.estimator == "quadratic" and solution.input_delay is None
    assert_allclose(solution.K, EXACT, atol=0.05)


@pytest.mark.parametrize(
    "bad",
    [
        {"estimator": "best"},
        {"join": "near"},
        {"velocities": "x2"},
        {"velocities": {2: 0}},
        {"input_limits": (1, -1)},
        {"input_limits": 1},
        {"input_delay": -1},
        {"sample_time": DT},
    ],
)
def test_a_bad_setting_is_named(bad):
    with pytest.raises(slqmc.InputError, match=next(iter(bad))):
        slqmc.learn_from_data(*record(100), Q, R, **bad)
