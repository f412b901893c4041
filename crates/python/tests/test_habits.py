"""What users of other Python packages expect."""

import multiprocessing
import pickle
import subprocess
import sys
import warnings
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_continuous_are, solve_discrete_are
from scipy.signal import StateSpace, TransferFunction

import slqmc

A, B, Q, R = np.array([[0.5, 1], [-0.2, 0.9]]), np.array([[0], [1.0]]), np.eye(2), np.eye(1)
OUTPUTS = np.eye(2), np.zeros((2, 1))


def test_a_state_space_model_gives_a_b_and_the_kind_of_time_but_no_noise():
    continuous, discrete = StateSpace(A, B, *OUTPUTS), StateSpace(A, B, *OUTPUTS, dt=0.1)
    assert_allclose(slqmc.solve(continuous, Q, R).P, solve_continuous_are(A, B, Q, R))
    assert_allclose(slqmc.solve(discrete, Q=Q, R=R).P, solve_discrete_are(A, B, Q, R))
    # python-control's dt is 0 in continuous time, and may be True in discrete time.
    for dt, time in [(0, "continuous"), (True, "discrete")]:
        learned = slqmc.learn(SimpleNamespace(A=A, B=B, dt=dt), Q, R, C=0.1 * Q, paths=256)
        assert_array_equal(learned.K, slqmc.learn(A, B, Q, R, C=0.1 * Q, paths=256, time=time).K)
    with pytest.raises(slqmc.InputError, match="leave time out"):
        slqmc.solve(discrete, Q, R, time="continuous")
    with pytest.raises(slqmc.InputError, match="transfer function"):
        slqmc.solve(TransferFunction(1, [1, 1]), 1, 1)


def test_n_is_the_cross_weight_and_e_divides_every_matrix_of_the_plant():
    N, E = np.array([[0.3], [0.1]]), np.array([[1e-9, 2], [3, 1]])
    noise = {"C": np.array([[0.1, 0], [0.2, 0.1]]), "D": 0.1 * B, "G": np.ones((2, 1))}
    divided = {name: np.linalg.solve(E, M) for name, M in {"A": A, "B": B, **noise}.items()}
    found, wanted = (
        slqmc.solve(A, B, Q, R, E=E, N=N, **noise),
        slqmc.solve(Q=Q, R=R, S=N, **divided),
    )
    assert_allclose(found.K, wanted.K, rtol=1e-11)
    assert_allclose(found.average_cost, wanted.average_cost, rtol=1e-11)
    with pytest.raises(slqmc.InputError, match="plant.E: is singular"):
        slqmc.solve(A, B, Q, R, E=[[0.1, 0.3], [0.2, 0.6]])
    with pytest.raises(slqmc.InputError, match="another name for S"):
        slqmc.solve(A, B, Q, R, N=N, S=N)


def test_a_hint_names_only_a_key_that_is_near():
    with pytest.raises(slqmc.InputError) as raised:
        slqmc.solve(A, B, Q, R, M=1)
    assert "did you mean" not in str(raised.value)
    with pytest.raises(slqmc.InputError, match="P0"):
        slqmc.solve(A, B, Q, R, Qf=Q)


def test_a_key_that_has_no_effect_is_warned_about_unless_a_file_gave_it(tmp_path):
    with pytest.warns(slqmc.SlqmcWarning, match='dt has no effect.*time="discrete"'):
        slqmc.solve(-1, 1, 1, 1, dt=0.1)
    (tmp_path / "p.toml").write_text("plant={A=-1,B=1}\ncost={Q=1,R=1}\nexperiment={dt=0.1}")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        slqmc.solve(**slqmc.read_problem(tmp_path / "p.toml"))


def test_a_remedy_is_worded_for_python_and_the_cause_is_kept(paper, tmp_path):
    slqmc.simulate(**paper, paths=64, out=tmp_path / "f")
    with pytest.raises(slqmc.InputError, match="overwrite=True") as raised:
        slqmc.simulate(**paper, paths=64, out=tmp_path / "f")
    assert "--" not in str(raised.value).rpartition("/f")[2]
    assert pickle.loads(pickle.dumps(raised.value)).cause == "output_exists"


def simulate_with(seed):
    return slqmc.simulate(-1, 1, C=0.3, paths=1000, seed=seed)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_statistics_come_back_from_a_pool_of_processes():
    with multiprocessing.get_context("fork").Pool(2) as pool:
        returned = pool.map_async(simulate_with, [1, 2]).get(120)
    for seed, statistics in enumerate(returned, 1):
        learned, own = (
            slqmc.learn_from_statistics(s, 1, 1) for s in (statistics, simulate_with(seed))
        )
        assert learned.K == own.K and statistics.digest == simulate_with(seed).digest


def test_a_run_beyond_the_limit_on_memory_raises_and_the_interpreter_lives_on():
    script = """if True:
        import resource, numpy as np, slqmc
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        I = np.eye(64)
        for more, large in [(50e6, {}), (300e6, {"common_noise": False})]:
            resource.setrlimit(resource.RLIMIT_AS, (used + int(more), resource.RLIM_INFINITY))
            try:
                slqmc.learn(-I, I, I, I, C=0.1 * I, episodes=9000, **large)
            except slqmc.MachineError as error:
                print(error.cause)
        print(slqmc.solve(1, 1, 3, 1).K)
    """
    shown = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=120)
    assert shown.split() == ["memory", "memory", "[[-3.]]"]


class Tags(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


def test_a_notebook_shows_results_as_tables_and_users_text_as_text(paper, tmp_path):
    learned = slqmc.learn(**paper, paths=4096)
    texts = Tags(learned._repr_html_()).texts
    value, error = texts[texts.index("K, for u = Kx") + 1].split(" ± ")
    assert abs(float(value) - learned.K[0, 0]) < 0.1 * learned.K_stderr[0, 0]
    assert float(error) == pytest.approx(learned.K_stderr[0, 0], rel=0.05)

    title = "<script>alert(1)</script>"
    study = slqmc.study(paper, tmp_path, sweep={"paths": [64, 256]}, replications=3, title=title)
    shown = Tags(study._repr_html_())
    assert title in shown.texts and "paths = 256" in shown.texts
    assert shown.tags <= {"table", "tr", "th", "td", "details", "summary", "br"}


@pytest.mark.filterwarnings("ignore:the cost has a heavy tail")
def test_each_kind_of_answer_can_be_saved_as_a_page(tmp_path):
    page, system = tmp_path / "page.html", StateSpace(A, B, *OUTPUTS)
    K = slqmc.solve(system, Q, R, report=page).K
    assert "The optimal gain" in Tags(page.read_text()).texts
    with pytest.raises(slqmc.InputError, match="overwrite=True"):
        slqmc.learn(system, Q, R, C=0.1 * Q, paths=1e11, report=page)
    slqmc.learn(system, Q, R, C=0.1 * Q, paths=256, report=page, overwrite=True)
    assert "error in the gain of u1" in page.read_text()
    found = slqmc.evaluate(system, Q, R, K, paths=256, report=page, overwrite=True)
    assert found.charts is None and "open loop, u = 0" in page.read_text()
