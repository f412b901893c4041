"""Files as MATLAB's and NumPy's users save them. SciPy writes them, and gives the right gains."""

import json
import struct
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat
from scipy.linalg import solve_continuous_are, solve_discrete_are
from scipy.sparse import csc_array

A = np.array([[-1.0, 2, 0], [0, -3, 1], [1, 0, 0.5]])
B = np.array([[1.0, 0, 0], [0, 2, 1], [3, 1, 1]])
Q, R = np.diag([4.0, 5, 6]), np.diag([2.0, 3, 1])
N, E = (
    np.array([[0.5, 0, 0], [0.25, 0, 1], [0, 0.5, 0]]),
    np.array([[2.0, 1, 0], [0, 3, 0], [0, 1, 1]]),
)
PLAIN = {"A": A, "B": B, "Q": Q, "R": R}


def lqr(A, B, Q, R, N=None, E=None):
    """P, and K for u = Kx."""
    P = solve_continuous_are(A, B, Q, R, e=E, s=N, balanced=False)
    coupling = B.T @ P @ (np.eye(len(A)) if E is None else E) + (0 if N is None else N.T)
    return P, -np.linalg.solve(R, coupling)


@pytest.fixture(params=["mat", "npz"])
def solve(request, binary, tmp_path):
    def run(**variables):
        file = tmp_path / f"workspace.{request.param}"
        savemat(file, variables) if request.param == "mat" else np.savez(file, **variables)
        answer = json.loads(subprocess.check_output([binary, "solve", file, "--json"]))
        return answer, " ".join(answer["warnings"])

    return run


@pytest.mark.parametrize("inputs", [1, 3])
@pytest.mark.parametrize("extra", ["", "N", "E", "NE"])
def test_the_s_that_lqr_returns_is_no_cross_weight(solve, inputs, extra):
    given = {"A": A, "B": B[:, :inputs], "Q": Q, "R": R[:inputs, :inputs]}
    given |= {name: {"N": N[:, :inputs], "E": E}[name] for name in extra}
    P, K = lqr(**given)
    answer, warned = solve(**given, S=P.astype(np.float32), K=-K)
    assert_allclose(answer["K"], K, rtol=1e-9)
    assert "S solves the Riccati equation" in warned
    assert all(f"{name} is taken as" in warned for name in extra)


def test_a_symmetric_s_that_is_no_result_is_still_the_cross_weight(solve):
    answer, warned = solve(**PLAIN, S=0.3 * np.eye(3), N=N)
    assert_allclose(answer["K"], lqr(**PLAIN, N=0.3 * np.eye(3))[1], rtol=1e-9)
    assert "not `N`" in warned


def test_a_discrete_workspace_says_so_in_time(solve):
    P = solve_discrete_are(A, B, Q, R)
    answer, warned = solve(**PLAIN, S=P, time="discrete")
    assert_allclose(answer["P"], P, rtol=1e-9)
    assert "time is taken" in warned and "dlqr" in warned


@pytest.mark.parametrize(
    "other",
    [
        {"N": 100, "E": 2.1e11, "gamma": 1.4, "time": np.linspace(0, 1, 50)},
        {"E": np.array([[-1 + 1j], [-1 - 1j], [-2]]), "N": np.ones((1, 2)), "time": "noon"},
        {"E": np.array([[-1.0], [-2], [-3]]), "Bw": B, "n": N, "e": E},
        {"E": np.diag(np.linalg.eigvals(A).real), "discount_factor": 5, "horizon": 10},
        {"E": np.ones((3, 3)), "gamma": 2, "Bw": np.ones((2, 2)), "N": np.full((3, 3), np.nan)},
    ],
)
def test_a_name_whose_value_does_not_fit_is_left_out_as_in_release_1(solve, other):
    assert np.isreal(np.linalg.eigvals(A)).all()
    answer, warned = solve(**PLAIN, **other)
    assert_allclose(answer["K"], lqr(**PLAIN)[1], rtol=1e-9)
    assert "taken" not in warned and all(f"`{name}`" in warned for name in other)


def test_beside_a_scalar_plant_a_count_and_a_pole_are_left_out(solve):
    answer, _ = solve(A=1, B=1, Q=3, R=1, K=3, S=3, E=-2, N=50)
    assert_allclose(answer["K"], [[-3]])


def test_a_game_is_taken_whole(solve):
    Bw, gamma = B[:, :1], 10
    answer, warned = solve(**PLAIN, Bw=Bw, gamma=gamma)
    weight = np.diag([*np.diag(R), -(gamma**2)])
    assert_allclose(answer["P"], solve_continuous_are(A, np.hstack([B, Bw]), Q, weight), rtol=1e-9)
    assert "Bw is taken" in warned and "gamma is taken" in warned


def test_a_c_that_only_picks_states_is_warned_about(solve):
    _, warned = solve(**PLAIN, C=np.diag([1, 0, 1]), D=np.zeros((3, 3)))
    assert "noise matrices" in warned
    assert "noise matrices" not in solve(**PLAIN, C=np.diag([1, 0, 0.5]))[1]


def test_a_row_of_outputs_is_refused_with_its_own_shape(binary, tmp_path):
    savemat(tmp_path / "p.mat", {**PLAIN, "C": [[1, 0, 0]], "D": 0})
    run = subprocess.run([binary, "solve", tmp_path / "p.mat"], capture_output=True, text=True)
    assert run.returncode == 2 and "is 1×3" in run.stderr


def test_matlabs_logical_sparse_matrix_has_bytes_under_a_tag_for_doubles(binary, tmp_path):
    file = tmp_path / "p.mat"
    savemat(file, {**PLAIN, "B": csc_array(B != 0)})
    count = np.count_nonzero(B)
    as_scipy, as_matlab = (struct.pack("<II", code, count) for code in (2, 9))
    assert file.read_bytes().count(as_scipy) == 1
    file.write_bytes(file.read_bytes().replace(as_scipy, as_matlab))
    answer = json.loads(subprocess.check_output([binary, "solve", file, "--json"]))
    assert_allclose(answer["K"], lqr(A, 1.0 * (B != 0), Q, R)[1], rtol=1e-9)
