import multiprocessing
import os
import signal
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import slqmc

ENDLESS = 1e11


def test_statistics_go_between_python_and_the_command_line(paper, command_line, tmp_path):
    statistics = slqmc.simulate(**paper, paths=5000)
    shown = command_line("simulate", "--paths", "5000", "--out", tmp_path / "theirs")
    assert statistics.digest == shown["digest"] and statistics.delta_uu.shape == (24, 1)
    statistics.save(tmp_path / "ours")
    assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()
    with pytest.raises(slqmc.InputError):
        statistics.save(tmp_path / "ours")
    for source in (statistics, tmp_path / "theirs"):
        learned = slqmc.learn_from_statistics(source, paper["Q"], paper["R"])
        assert_array_equal(learned.K, slqmc.learn(**paper, paths=5000).K)


def test_stopped_shards_resume_and_merge_to_the_straight_run(paper, tmp_path):
    files = [tmp_path / str(i) for i in range(2)]
    for i, file in enumerate(files):
        with pytest.raises(slqmc.StoppedError):
            slqmc.simulate(**paper, paths=1e5, out=file, shard=(i, 2), max_time=0, threads=1)
        slqmc.simulate(**paper, paths=1e5, out=file, shard=(i, 2), resume=True)
    assert slqmc.merge(files).digest == slqmc.simulate(**paper, paths=1e5).digest
    with pytest.warns(slqmc.SlqmcWarning, match="1/2"):
        assert not slqmc.merge(files[:1]).complete


def test_ctrl_c_from_another_thread_stops_the_work_and_saves_it(paper, tmp_path):
    # The thread runs only if the GIL is released.
    started = threading.Event()
    threading.Thread(
        target=lambda: started.wait() and os.kill(os.getpid(), signal.SIGINT), daemon=True
    ).start()
    with pytest.raises(KeyboardInterrupt):
        slqmc.simulate(
            **paper, paths=ENDLESS, out=tmp_path / "f", progress=lambda *_: started.set()
        )
    assert 0 < slqmc.read_statistics(tmp_path / "f").paths < ENDLESS


def test_an_exception_in_the_progress_callback_ends_the_call(paper):
    def impatient(done, total, unit):
        raise TimeoutError(unit, 0 < done < total)

    with pytest.raises(TimeoutError) as raised:
        slqmc.learn(**paper, paths=ENDLESS, progress=impatient)
    assert raised.value.args == ("path-steps", True)


def test_a_call_is_answered_while_another_runs(paper):
    def interrupt(*_):
        raise TimeoutError(slqmc.learn(**paper, paths=4096).K)

    with pytest.raises(TimeoutError) as raised:
        slqmc.learn(**paper, paths=ENDLESS, progress=interrupt)
    assert_array_equal(raised.value.args[0], slqmc.learn(**paper, paths=4096).K)


def test_progress_goes_to_standard_error(paper, tmp_path, capsys):
    with pytest.raises(slqmc.StoppedError):
        slqmc.simulate(**paper, paths=ENDLESS, out=tmp_path / "f", max_time=1, progress=True)
    shown = capsys.readouterr()
    assert "path-steps" in shown.err and not shown.out


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_can_learn_after_its_parent(paper):
    settings = {**paper, "paths": 4096}
    parents = slqmc.learn(**settings)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(slqmc.learn, (), settings).get(120).K, parents.K)


def test_a_study_fits_the_monte_carlo_rate(paper, tmp_path):
    # The slope's standard error is 0.03 here, and the bound is five of them.
    sweep = {"paths": 256 * 4 ** np.arange(4)}
    summary = slqmc.study(paper, tmp_path, sweep=sweep, replications=32)
    assert summary.runs == 128 and (tmp_path / "report.html").exists()
    assert summary.rates and all(abs(rate.slope.value + 0.5) < 0.15 for rate in summary.rates)
