"""`learn_from_simulator` against the exact answers of hand-derived linearisations.

A tolerance is about two standard errors, so three times it is six, which chance does not reach.
"""

import _thread
import runpy
import threading
import time
import warnings

import numpy as np
import pytest
import scipy.linalg
from conftest import ROOT

import slqmc

pytestmark = pytest.mark.filterwarnings("error::slqmc.SlqmcWarning")

A, B = np.array([[0.0, 1.0], [1.5, -0.4]]), np.array([[0.0], [1.0]])
C, D = np.array([[0.2, 0.0], [0.1, 0.3]]), np.array([[0.0], [0.2]])
Q, R = np.eye(2), np.eye(1)
X_OP, U_OP = np.array([0.7, -30.0]), np.array([2.0])


def linear(x, u, dt, dw):
    return x + (x @ A.T + u @ B.T) * dt + (x @ C.T + u @ D.T) * dw


def curved(x, u, dt, dw):
    """About X_OP and U_OP it has the slopes of `linear`, and additive noise besides."""
    y, v = x - X_OP, u - U_OP
    drift = np.sin(y) @ A.T + np.tanh(v) @ B.T + y[:, ::-1] ** 2 - y * abs(y)
    return x + drift * dt + (np.expm1(y) @ C.T + v @ D.T + [0.0, 0.05]) * dw


def with_generator(step):
    return lambda x, u, dt, rng: step(x, u, dt, rng.normal(0, dt**0.5, (len(x), 1)))


def noise_free(x, u, dt, _):
    return linear(x, u, dt, 0)


def error(found, exact):
    return max(np.linalg.norm(found[m] - exact[m]) / np.linalg.norm(exact[m]) for m in "PK")


def learn(step, tolerance=1e-3, **how):
    return slqmc.learn_from_simulator(step, Q, R, tolerance=tolerance, **how)


def check(step, tolerance, exact=None, **how):
    found = learn(step, tolerance, **how)
    assert found.accuracy.met and found.accuracy.error <= tolerance
    assert error(found, exact or slqmc.solve(A, B, Q, R, C=C, D=D)) < 3 * tolerance
    return found


def test_a_step_that_takes_its_increments_gets_sobol_points_and_common_noise():
    used = check(linear, 1e-4, noises=1).provenance.experiment
    assert used.common_noise and used.antithetic and used.sampler == "sobol"


def test_a_curved_plant_gives_the_answer_of_its_linearisation():
    found = check(curved, 1e-3, noises=1, x_op=X_OP, u_op=U_OP)
    assert found.average_cost == pytest.approx(0.05**2 * found.P[1, 1], rel=0.02)


def test_a_generator_that_scales_with_the_step_gets_antithetic_pairs():
    used = check(with_generator(curved), 5e-3, x_op=X_OP, u_op=U_OP).provenance.experiment
    assert used.common_noise and used.antithetic


def test_jumps_are_sampled_as_plain_paths():
    def jumps(x, u, dt, rng):
        return linear(x, u, dt, (rng.poisson(25 * dt, (len(x), 1)) - 25 * dt) / 5)

    used = check(jumps, 5e-2).provenance.experiment
    assert used.common_noise and not used.antithetic


def test_noise_that_cannot_be_repeated_falls_back_on_the_papers_design_on_any_threads():
    def run(threads):
        own, step = np.random.default_rng(5), with_generator(curved)
        with pytest.warns(slqmc.SlqmcWarning, match="cannot be repeated"):
            how = {"x_op": X_OP, "u_op": U_OP, "threads": threads}
            return check(lambda x, u, dt, _: step(x, u, dt, own), 0.15, **how)

    one, three = run(1), run(3)
    assert not one.provenance.experiment.common_noise and (one.K == three.K).all()


def test_noise_in_proportion_to_the_inputs_size_counts_as_multiplicative():
    def step(x, u, dt, dw):
        return noise_free(x, u, dt, None) + abs(u) @ (2 * D.T) * dw

    with pytest.warns(slqmc.SlqmcWarning, match="noise of x2 has a kink"):
        check(step, 3e-3, slqmc.solve(A, B, Q, R, D=2 * D), noises=1)


def test_the_true_error_exceeds_the_tolerance_in_at_most_a_tenth_of_200_runs():
    """Were the chance 5% in each, as for two standard errors, a false alarm is 1 in 800."""
    warnings.filterwarnings("ignore", "one group of samples")
    exact, how = slqmc.solve(A, B, Q, R, C=C, D=D), {"noises": 1, "x_op": X_OP, "u_op": U_OP}
    errors = [error(learn(curved, 1e-3, seed=seed, **how), exact) for seed in range(200)]
    assert sum(size > 1e-3 for size in errors) <= 20


@pytest.mark.parametrize("tolerance", [1e-4, 1e-5, 1e-6, 1e-7])
def test_round_off_at_the_operating_point_is_counted(tolerance):
    try:
        found = learn(lambda *z: curved(*z[:3], 0), tolerance, x_op=X_OP, u_op=U_OP, max_paths=256)
    except slqmc.NoAnswerError as failure:
        found = failure.best_estimate
    assert error(found, slqmc.solve(A, B, Q, R)) < 3 * found.accuracy.error < 1e-3


def test_the_papers_design_can_be_chosen_for_a_held_gain():
    exact = slqmc.solve(A, B, Q, R, C=C, D=D, hold=0.2)
    found = check(linear, 3e-3, exact, noises=1, hold=0.2, common_noise=False)
    assert not found.provenance.experiment.common_noise


def test_a_generator_that_spawns_others_still_repeats():
    def step(x, u, dt, rng):
        return with_generator(linear)(x, u, dt, rng.spawn(1)[0])

    assert check(step, 3e-2).provenance.experiment.common_noise


def test_the_result_does_not_depend_on_the_threads():
    one, three = (learn(with_generator(linear), 1e-2, threads=count) for count in (1, 3))
    assert (one.K == three.K).all() and (
        one.K != learn(with_generator(linear), 1e-2, seed=2).K
    ).all()


def test_a_given_step_is_the_only_one_taken():
    steps, flow = set(), scipy.linalg.expm(0.05 * np.block([[A, B], [np.zeros((1, 3))]]))[:2]

    def exact_step(x, u, dt, _):
        steps.add(dt)
        return np.hstack([x, u]) @ flow.T

    with pytest.warns(slqmc.SlqmcWarning, match="exact at the given dt"):
        check(exact_step, 1e-4, slqmc.solve(A, B, Q, R), dt=0.05)
    assert steps == {0.05}


def test_discrete_time_with_lost_packets():
    def step(x, u, dt, rng):
        return x @ F.T + (rng.random((len(x), 1)) < 0.9) * u @ B.T

    F = np.eye(2) + 0.1 * A
    check(step, 1e-2, slqmc.solve(F, 0.9 * B, Q, R, D=0.3 * B, time="discrete"), time="discrete")


def test_a_held_gain_and_a_discount():
    terms = {"hold": 0.2, "discount_rate": 0.3}
    check(linear, 1e-3, slqmc.solve(A, B, Q, R, C=C, D=D, **terms), noises=1, **terms)


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("rate", [1e-5, 1e6])
@pytest.mark.parametrize("unit", [1e-6, 1e5])
def test_the_pilots_find_the_time_scale_and_the_units(rate, unit):
    T = np.array([unit, 1.0])

    def step(x, u, dt, dw):
        return curved(x / T, u, rate * dt, rate**0.5 * dw) * T

    exact = slqmc.solve(A, B, Q, R, C=C, D=D)
    how = {"tolerance": 2e-3, "noises": 1, "x_op": X_OP * T, "u_op": U_OP}
    found = slqmc.learn_from_simulator(step, Q / np.outer(T, T), R, **how)
    assert error(found, {"P": exact.P / np.outer(T, T) / rate, "K": exact.K / T}) < 6e-3


def test_a_narrow_linear_range_is_found():
    def step(x, u, dt, _):
        return noise_free(x, u, dt, None) - 1e-6 * np.tanh(x / 1e-6) * dt

    check(step, 1e-3, slqmc.solve(A - np.eye(2), B, Q, R))


def test_single_precision_is_enough_for_a_loose_tolerance_and_blamed_for_a_tight_one():
    def step(x, u, dt, _):
        return curved(x, u, dt, 0).astype(np.float32)

    check(step, 3e-2, slqmc.solve(A, B, Q, R), x_op=X_OP, u_op=U_OP, state_scale=1)
    with pytest.raises(slqmc.NoAnswerError, match="round too coarsely.*state_scale") as raised:
        learn(step, 1e-6, x_op=X_OP, u_op=U_OP, max_paths=256)
    assert not raised.value.best_estimate.accuracy.met


@pytest.mark.parametrize("noises", [None, 1])
def test_a_point_that_is_no_equilibrium_is_named(noises):
    step = curved if noises else with_generator(curved)
    with pytest.warns(slqmc.SlqmcWarning, match="no equilibrium.*x2 by 9.9"):
        learn(step, 3e-2, noises=noises, x_op=X_OP, u_op=U_OP + 0.1)


@pytest.mark.parametrize(
    ("force", "words"),
    [
        (lambda x, u: -0.1 * np.sign(x[:, 1:]), "jumps.*x2"),
        (lambda x, u: np.cbrt(x[:, :1]), "jumps.*x1"),
        (lambda x, u: 0.3 * abs(x[:, :1]), "kink.*x1"),
        (lambda x, u: -np.maximum(u, 0) / 2, "kink.*u1"),
        (lambda x, u: x[:, :1] * x[:, 1:] / np.hypot(np.hypot(*x.T), 1e-300)[:, None], "several"),
    ],
)
@pytest.mark.parametrize("noisy", [False, True])
def test_a_plant_with_no_linearisation_is_refused(force, words, noisy):
    def step(x, u, dt, dw):
        return linear(x, u, dt, noisy * dw) + force(x, u) @ B.T * dt

    with pytest.raises(slqmc.NoAnswerError, match=f"no linearisation.*{words}"):
        learn(step, noises=1)


@pytest.mark.parametrize("noise", [0, 1])
def test_a_plant_that_no_gain_stabilises_gets_no_gain(noise):
    with pytest.raises(slqmc.NoAnswerError, match="no stabilising solution"):
        learn(lambda x, u, dt, dw: x + x * dt + noise * u * dw, noises=1)


@pytest.mark.parametrize("value", [np.nan, 1e300])
def test_a_step_that_goes_wrong_after_the_pilots_gets_a_clear_error(value):
    calls = []

    def step(x, u, dt, dw):
        calls.append(dt)
        return linear(x, u, dt, dw) * (value if len(calls) > 100 else 1)

    with pytest.raises(slqmc.InputError, match="^step: returned (NaN|states so large)"):
        learn(step, 1e-5, noises=1)


def test_what_the_step_raises_is_passed_on():
    calls = []

    def step(x, u, dt, dw):
        calls.append(threading.get_ident())
        return linear(x, u, dt, dw) + 0 / (len(calls) - 60)

    with pytest.raises(ZeroDivisionError):
        learn(step, noises=1)
    assert calls == [threading.get_ident()] * 60


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda x, u, dt, rng: x.T[:, :1], "shape"),
        (lambda x, u, dt, rng: x[0], "shape"),
        (lambda x, u, dt, rng: None, "returned None"),
        (lambda x, u, dt, rng: (x, 0.0), "a tuple"),
        (lambda x, u, dt, rng: x * 1j, "complex"),
        (lambda x, u, dt, rng: x * [1, np.nan], "NaN for x2"),
        (lambda x, u, dt, rng: np.where(x < 0, np.inf, x), "inf for x"),
        (lambda x, u, dt, rng: noise_free(x, u, 0.02, None), "own, give that as dt"),
        (lambda x, u, dt, rng: linear(x, u, dt, rng.normal() * dt**0.5), "noise for each row"),
        (None, "give a function"),
    ],
)
def test_a_faulty_step_gets_a_clear_error(step, words):
    with pytest.raises(slqmc.InputError, match=f"^step: .*{words}"):
        learn(step)


@pytest.mark.parametrize(
    "bad",
    [
        {"x_op": [1, 2, 3]},
        {"u_op": np.nan},
        {"state_scale": [1, 0]},
        {"dt": -1},
        {"noises": 1.5},
        {"time": "sampled"},
        {"tolerance": None},
        {"episodes": 9},
    ],
    ids=str,
)
def test_a_bad_argument_is_named_before_any_step(bad):
    with pytest.raises(slqmc.InputError, match=next(iter(bad))):
        learn(lambda *_: 1 / 0, **bad)


def test_a_step_may_change_its_arguments_and_reuse_what_it_returns():
    kept = {}

    def step(x, u, dt, dw):
        out = kept.setdefault(len(x), np.empty(x.shape, order="F"))
        out[:] = linear(x, u, dt, dw)
        x[:], u[:], dw[:] = np.nan, np.nan, np.nan
        return out

    assert (learn(step, noises=1).K == learn(linear, noises=1).K).all()


def test_the_time_limit_gives_the_best_estimate_and_shows_progress():
    seen = []
    with pytest.raises(slqmc.NoAnswerError, match="time limit.*max_time") as raised:
        learn(with_generator(linear), 1e-6, max_time=2, progress=lambda *now: seen.append(now))
    assert error(raised.value.best_estimate, slqmc.solve(A, B, Q, R, C=C, D=D)) < 0.1
    assert seen[-1][0] > seen[0][0] and seen[0][2] == "path-steps"


def test_the_time_limit_ends_the_pilots_of_a_slow_step():
    def slow(x, u, dt, rng):
        time.sleep(0.1)
        return with_generator(linear)(x, u, dt, rng)

    with pytest.raises(slqmc.NoAnswerError, match="time limit"):
        learn(slow, max_time=0)


def test_ctrl_c_stops_it():
    calls = []

    def step(x, u, dt, rng):
        calls.append(dt)
        if len(calls) == 500:
            _thread.interrupt_main()
        return with_generator(linear)(x, u, dt, rng)

    with pytest.raises(KeyboardInterrupt):
        learn(step, 1e-6, max_time=20)
    assert len(calls) == 500


def test_the_cart_pole_example_matches_its_linearisation_and_balances():
    example = runpy.run_path(ROOT / "examples" / "cart_pole.py")
    cart, pole, length, g = (example[name] for name in ("CART", "POLE", "LENGTH", "GRAVITY"))
    A = np.eye(4, k=2)
    A[2:, 1] = -pole * g / cart, (cart + pole) * g / (cart * length)
    B = np.array([[0], [0], [1], [-1 / length]]) / cart
    exact = slqmc.solve(A, B, example["Q"], example["R"], D=example["MOTOR_NOISE"] * B)
    assert error(example["found"], exact) < 3e-3
    assert np.median(abs(example["x"][:, 1])) < 1e-3


def test_gymnasiums_pendulum_gets_the_gain_of_its_jacobian():
    example = runpy.run_path(ROOT / "examples" / "gymnasium_pendulum.py")
    # Semi-implicit Euler on θ'' = 15 sin θ + 3u, in steps of 0.05.
    h, Q, R = 0.05, example["Q"], np.array([[example["R"]]])
    F, G = np.array([[1 + 15 * h * h, h], [15 * h, 1]]), np.array([[3 * h * h], [3 * h]])
    P = scipy.linalg.solve_discrete_are(F, G, Q, R)
    exact = {"P": P, "K": -np.linalg.solve(R + G.T @ P @ G, G.T @ P @ F)}
    assert error(example["found"], exact) < 1e-3
