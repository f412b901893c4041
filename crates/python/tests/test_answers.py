import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import slqmc


@pytest.mark.parametrize(
    ("command", "flags", "settings"),
    [
        ("solve", "--method vi", {"method": "vi"}),
        ("solve", "--horizon 2", {"horizon": 2}),
        ("learn", "--paths 5000 --seed 7", {"paths": 5e3, "seed": np.int64(7)}),
        ("learn", "--tolerance 1e-4 --seed 7", {"tolerance": 1e-4, "seed": 7}),
        ("learn", "--exact --scheme euler", {"exact": True, "scheme": "euler"}),
    ],
)
def test_every_field_agrees_with_the_command_line(paper, command_line, command, flags, settings):
    def compare(found, wanted):
        if isinstance(wanted, dict):
            for name, value in wanted.items():
                compare(getattr(found, name), value)
        elif isinstance(found, np.ndarray | float):
            assert_allclose(found, wanted, rtol=1e-10, atol=1e-15)
        else:
            assert found == wanted

    solution = getattr(slqmc, command)(**paper, **settings)
    compare(solution, command_line(command, *flags.split()))
    assert set(solution) == set(slqmc.Solution.__annotations__)


def test_a_noise_free_plant_has_scipys_solution_with_the_opposite_sign_of_gain():
    rng = np.random.default_rng(1)
    A, B, S = rng.normal(size=(6, 6)), rng.normal(size=(6, 2)), 0.1 * rng.normal(size=(6, 2))
    P = scipy.linalg.solve_continuous_are(A, B, np.eye(6), np.eye(2), s=S)
    solution = slqmc.solve(A, B, np.eye(6), np.eye(2), S=S)
    assert_allclose(solution.P, P, rtol=1e-9)
    assert_allclose(solution.K, -(B.T @ P + S.T), rtol=1e-9)
    assert solution.P_stderr is None


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        scipy.sparse.csr_matrix,
        lambda a: a.astype(np.int8),
        lambda a: a.astype(">f4"),
        lambda a: a.astype(np.longdouble),
        lambda a: a[::-1].copy()[::-1],
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
        lambda a: np.frombuffer(b"x" + a.tobytes(), offset=1).reshape(a.shape),
    ],
)
def test_any_order_and_real_dtype_gives_the_same_answer(form):
    matrices = [np.array(m, float) for m in ([[0, 1], [2, -3]], [[0], [1]], np.eye(2), [[2]])]
    assert_array_equal(slqmc.solve(*map(form, matrices)).K, slqmc.solve(*matrices).K)


def test_several_noises_add_up():
    # 2aP + (c₁² + c₂²)P + 1 − P² = 0 with a = −0.625 and c = (1, 0.5) gives P = 1.
    for C in ([[[1.0]], [[0.5]]], [np.eye(1), 0.5 * np.eye(1)], [1, 0.5]):
        assert_allclose(slqmc.solve(-0.625, 1, 1, 1, C=C).P, [[1]], rtol=1e-14)


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        ({"A": [[1, 2], [3]]}, "A: give real numbers"),
        ({"A": np.eye(2) * 1j}, "complex"),
        ({"B": "text"}, "B: has the dtype"),
        ({"B": None}, "plant.B"),
        ({"Q": [[1, np.nan], [0, 1]]}, "cost.Q"),
        ({"C": np.ones((1, 2))}, "noise"),
        ({"R": np.ones((1, 1, 1, 1))}, "4 axes"),
        ({"pths": 10}, "did you mean `paths`"),
        ({"dt": float("nan")}, "dt"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"simd": "sse"}, "simd"),
        ({"max_time": 1}, "without tolerance"),
        ({"tolerance": 1e-3, "max_paths": -5}, "max_paths"),
    ],
)
def test_bad_input_names_its_key(paper, change, phrase):
    with pytest.raises(slqmc.InputError, match=phrase):
        slqmc.learn(**{**paper, **change})


def test_no_answer_is_another_exception_and_may_hold_the_best_estimate(paper):
    with pytest.raises(slqmc.NoAnswerError, match="stabilis") as raised:
        slqmc.solve(1, 0, 1, 1)
    assert raised.value.best_estimate is None and not isinstance(raised.value, ValueError)
    with pytest.raises(slqmc.NoAnswerError, match="not reached") as raised:
        slqmc.learn(**paper, tolerance=1e-8, max_paths=4096)
    assert raised.value.best_estimate.accuracy.paths_needed > 4096


def test_output_matrices_are_warned_about_at_the_callers_line():
    with pytest.warns(slqmc.SlqmcWarning, match="noise matrices") as caught:
        slqmc.solve(-np.eye(2), np.eye(2), np.eye(2), np.eye(2), C=np.eye(2), D=np.zeros((2, 2)))
    assert caught[0].filename == __file__


def test_a_result_reads_well_and_survives_pickling(paper):
    solution = pickle.loads(pickle.dumps(slqmc.learn(**paper, paths=4096)))
    assert "u = Kx" in repr(solution) and "±" in str(solution)
    assert solution.reference["K_error"] == solution.reference.K_error < 1e-2


def test_recordings_in_every_layout_give_the_gain_of_their_plant():
    # dx = (−x + u) dt + 0.2x dw has P² + 1.96P − 1 = 0. The bound is six standard errors.
    rng, dt = np.random.default_rng(1), 0.01
    t, u = dt * np.arange(400), np.repeat(rng.normal(size=(200, 20, 1)), 20, axis=1)
    x = np.ones_like(u)
    for k in range(399):
        noise = np.exp(0.2 * np.sqrt(dt) * rng.normal(size=(200, 1)) - 0.02 * dt)
        x[:, k + 1] = (u[:, k] + (x[:, k] - u[:, k]) * np.exp(-dt)) * noise
    stacked = slqmc.learn_from_data(t, x, u, 1, 1)
    assert abs(stacked.K[0, 0] - (0.98 - np.hypot(0.98, 1))) < 6 * stacked.K_stderr[0, 0] < 0.05

    names = np.repeat([f"run {i:03}" for i in range(200)], 400)
    table = slqmc.learn_from_data(np.tile(t, 200), x.ravel(), u.ravel(), 1, 1, path=names)
    assert_allclose(table.K, stacked.K, rtol=1e-10)
    ragged = [[log[: 400 - i % 2] for i, log in enumerate(logs)] for logs in ([t] * 200, x, u)]
    assert_allclose(slqmc.learn_from_data(*ragged, 1, 1).K, stacked.K, rtol=1e-2)


def test_importing_the_package_starts_no_thread():
    script = """import os, numpy
before = len(os.listdir('/proc/self/task'))
import slqmc
print(len(os.listdir('/proc/self/task')) - before)"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60) == "0\n"


@pytest.mark.parametrize("imports", ["slqmc, scipy.linalg", "scipy.linalg, slqmc"])
def test_scipys_blas_and_ours_live_together(root, command_line, imports):
    script = f"""import {imports}
scipy.linalg.eig([[1, 2], [3, 4]])
print(*slqmc.learn(**slqmc.read_problem('examples/paper.toml'), paths=4096).K[0])"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True)
    wanted = command_line("learn", "--paths", "4096")["K"][0]
    assert_allclose([float(word) for word in output.split()], wanted, rtol=1e-10)
