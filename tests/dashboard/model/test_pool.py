"""Jobs in a real compute process."""

import os
from functools import partial

import numpy as np
import psutil
import pytest

import pfbox
from pfbox_dashboard.model import tasks
from pfbox_dashboard.model.jobs import Runner
from pfbox_dashboard.model.pool import ComputePool
from pfbox_dashboard.model.state import State
from pfbox_dashboard.model.tasks import Task, asking
from tests.dashboard.model.work import closure, counting, crash, held, until


@pytest.fixture(scope="module")
def pool():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tasks, "pool", pool := ComputePool())
        pool.grow(1)
        yield pool
        pids = pool.pids
        pool.close()
        assert not any(map(psutil.pid_exists, pids))


@pytest.fixture
def runner(pool):
    runner = Runner()
    yield runner
    runner.close()


def outcome(runner, work, **more):
    job, done = runner.job(), []
    job.run(work, done.append, **more)
    runner.wait()
    return done[0] if done else job.error


def test_results_and_errors_are_those_of_the_library(runner, pool):
    study = pfbox.load("gearbox")
    theirs = outcome(runner, Task(asking(pfbox.analyse, study, epsilon=0.0001, seed=3)))
    assert theirs.to_dict() == pfbox.analyse(study, epsilon=0.0001, seed=3).to_dict()
    refused = outcome(runner, Task(asking(pfbox.analyse, study, epsilon=-1)))
    assert (type(refused), refused.field) == (pfbox.InputError, "epsilon")
    parts = []
    assert (outcome(runner, Task(counting), each=parts.append), parts) == (3, [1, 2, 3])


def test_a_python_model_runs_there_unless_it_is_slow_or_cannot_travel(runner, pool, tmp_path):
    log = tmp_path / "pids"
    (tmp_path / "model.py").write_text(
        f"import os\ndef g(x):\n    with open({str(log)!r}, 'w') as f: f.write(str(os.getpid()))\n"
        "    return 3 - x\n"
    )
    for vectorised, where in ((True, pool.pids[0]), (False, os.getpid())):
        tables = {"model": {"python": "model.py:g", "vectorised": vectorised}}
        tables["inputs"] = {"x": {"dist": "normal", "mean": 0, "std": 1}}
        state = State(pfbox.Study.from_dict(tables, tmp_path), method="form")
        state.refine()
        state.jobs.wait()
        assert (state.status, int(log.read_text())) == ("exact", where)
        assert np.isclose(state.result.upper.pf, 0.00135, rtol=0.01)
    assert outcome(runner, Task(lambda _: os.getpid())) == os.getpid()
    assert outcome(runner, Task(closure))() == os.getpid()


def test_a_python_model_keeps_the_data_that_it_was_opened_with(runner, pool, tmp_path):
    (limit := tmp_path / "limit").write_text("3")
    (tmp_path / "model.py").write_text(
        f"LIMIT = float(open({str(limit)!r}).read())\ndef g(x): return LIMIT - x\n"
    )
    inputs = {"x": {"dist": "normal", "mean": 0, "std": 1}}
    study = pfbox.Study.from_dict({"model": {"python": "model.py:g"}, "inputs": inputs}, tmp_path)
    limit.write_text("2")
    result = outcome(runner, Task(asking(pfbox.analyse, study, method="form")))
    assert result.upper.beta == pytest.approx(3, rel=1e-3)


def test_progress_cancel_and_the_time_limit_reach_it(runner, pool, tmp_path, monkeypatch):
    job = runner.job()
    job.run(Task(partial(held, tmp_path, "a")), pytest.fail)
    job.param.watch(lambda event: event.new == 7 and job.cancel(), "calls")
    runner.wait()
    until((tmp_path / "a.ended").exists)
    assert (job.cancelled, int((tmp_path / "a").read_text())) == (True, pool.pids[0])
    monkeypatch.setenv("PFBOX_TIME_LIMIT", "0.05")
    assert "limit of 0.05 s" in str(outcome(runner, Task(partial(held, tmp_path, "b"))))


def test_shared_work_runs_once_and_outlives_whoever_began_it(runner, pool, tmp_path):
    task, other, done = Task(partial(held, tmp_path, "a"), tmp_path), Runner(), []
    first, second = runner.job(), other.job()
    first.run(task, pytest.fail)
    until((tmp_path / "a").exists)
    second.run(task, done.append)
    second.param.watch(lambda _: (runner.close(), (tmp_path / "go").touch()), "calls")
    other.wait()
    assert done == [outcome(other, task)] == pool.pids
    assert (tmp_path / "a").read_text().split() == [str(done[0])]


def test_work_is_tried_again_when_its_process_is_killed(runner, pool, tmp_path):
    [old], done = pool.pids, []
    for name in "ab":
        runner.job().run(Task(partial(held, tmp_path, name)), done.append)
        until((tmp_path / name).exists)
    psutil.Process(old).kill()
    until(lambda: pool.pids != [old])
    (tmp_path / "go").touch()
    runner.wait()
    assert done == 2 * pool.pids != [old, old]


def test_work_that_kills_its_process_is_given_up_and_never_run_here(runner, pool, monkeypatch):
    monkeypatch.setattr("pfbox_dashboard.model.pool._MOST_CRASHES", 2)
    assert "ended each time" in str(outcome(runner, Task(crash)))
    assert len(pool.pids) == 1
