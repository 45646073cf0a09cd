import os
import signal
import socket
import sys
import threading
import time
import types
from functools import partial

import numpy as np
import pytest

import pfbox
from pfbox import AnalysisError, InputError, Study
from pfbox.cli import progress as terminal
from pfbox.execution import cluster, roll_call
from pfbox.execution.evaluator import Evaluator
from tests.real_models import (
    NORMAL,
    XY,
    dask_cluster,
    evaluate,
    function_study,
    is_gone,
    wait_until,
)

OPTIONS = {"method": "cls", "lines": 12, "epsilon": 0.05, "search": "conjugate"}
SLEEPER = """
    import os, time
    from pathlib import Path

    def g(x, y):
        Path(__file__).with_name(f"{os.getpid()}.pid").touch()
        time.sleep(600)
"""


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask")) as running:
        yield running


@pytest.fixture(params=["workers", "scheduler"])
def where(request):
    if request.param == "workers":
        return {"workers": 2}
    return {"scheduler": request.getfixturevalue("dask")[0]}


def test_a_lambda_whose_rows_depend_on_their_batch_gives_the_same_bits_anywhere(where):
    weights = np.random.default_rng(0).standard_normal(37)
    model = {"python": lambda x: x @ weights + 1e-12 * len(x), "batch": 7}
    study = Study(model, {"x": NORMAL | {"size": 37}})
    x = np.random.default_rng(1).standard_normal((150, 37))
    assert evaluate(study, x, **where).tolist() == evaluate(study, x).tolist()


def test_the_building_gives_the_same_bits_on_workers():
    study = pfbox.load("building")
    u = np.random.default_rng(0).standard_normal((6, 244))
    x = study.space.transform(study.space.box().centre).to_physical(u)
    assert evaluate(study, x, workers=2).tolist() == evaluate(study, x).tolist()


def test_a_process_that_dies_costs_only_its_own_point(where):
    def g(x, y):
        return os.kill(os.getpid(), signal.SIGKILL) if x == 2 else x

    study = Study({"python": g, "vectorised": False}, XY)
    with Evaluator(study.model, study.space, **where) as evaluator:
        values = evaluator(np.c_[np.arange(5), np.zeros(5)], {})
    np.testing.assert_array_equal(values, [0, 1, np.nan, 3, 4])
    assert "signal 9" in evaluator.first_undefined.reason


def test_cancelling_ends_the_calls_that_are_running(tmp_path, where):
    def progress(calls):
        if len(list(tmp_path.glob("*.pid"))) == 2:  # both workers are busy at once
            raise KeyboardInterrupt

    study = function_study(tmp_path, SLEEPER, vectorised=False)
    with pytest.raises(KeyboardInterrupt):
        evaluate(study, np.arange(16).reshape(8, 2), progress=progress, **where)
    wait_until(lambda: all(is_gone(int(file.stem)) for file in tmp_path.glob("*.pid")))


def test_workers_refuse_a_neighbour_that_changed_after_the_study_was_read(tmp_path):
    source = "from helper import K\ndef g(x, y): return K"
    study = function_study(tmp_path, source, {"helper.py": "K = 1"}, vectorised=False)
    (tmp_path / "helper.py").write_text("K = 22")
    with pytest.raises(AnalysisError, match="have changed since the study was read"):
        evaluate(study, [[0, 0]], workers=2)


def test_a_function_that_cannot_travel_is_refused():
    lock = threading.Lock()
    study = Study({"python": lambda x, y: x + lock.locked(), "vectorised": False}, XY)
    with pytest.raises(InputError, match="cannot be sent to workers"):
        evaluate(study, [[0, 0]], workers=2)


def test_idle_workers_are_pointed_out(caplog):
    evaluate(Study(lambda x, y: x, XY), np.zeros((9, 2)), workers=2)
    assert "nothing to share" in caplog.text


def test_an_absent_scheduler_or_dask_is_explained(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            evaluate(Study("x", XY), [[0, 0]], scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"pfbox\[cluster\]"):
            evaluate(Study("x", XY), [[0, 0]], scheduler=address)


def test_a_log_gets_a_line_now_and_then_and_none_of_the_models_prints(monkeypatch, capsys):
    clock = iter([0, 1, 6, 7, 13])
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: next(clock))
        with terminal.progress_bar() as advance:
            print("chatter")
            for calls in (1, 2, 3, 4000):
                advance(calls)
    assert capsys.readouterr() == (
        "",
        "chatter\nModel: 2 calls [00:06]\nModel: 4,000 calls [00:13]\n",
    )


def test_one_worker_two_and_a_cluster_that_loses_one_give_identical_results(tmp_path, dask):
    """It leaves the cluster a worker short."""
    address, (victim, _), _ = dask
    source = f"""
        import os, time
        from pathlib import Path
        from helper import curve

        calls = []

        def g(x, y):
            calls.append(x)
            if os.getppid() == {victim.pid} and len(calls) == 3:
                Path(__file__).with_name(f"{{os.getpid()}}.pid").touch()
                time.sleep(600)
            time.sleep(0.005)
            return 3 - x + curve(y)
    """
    files = {"helper.py": "def curve(y): return 0.1 * y * y"}
    study = function_study(tmp_path, source, files, vectorised=False)

    def kill_in_mid_call(calls):
        if any(tmp_path.glob("*.pid")):
            victim.kill()

    expected = pfbox.analyse(study, **OPTIONS).to_dict()
    assert pfbox.analyse(study, workers=2, **OPTIONS).to_dict() == expected
    result = pfbox.analyse(study, scheduler=address, progress=kill_in_mid_call, **OPTIONS)
    assert result.to_dict() == expected
    assert victim.wait(5) == -signal.SIGKILL
    (orphan,) = tmp_path.glob("*.pid")
    wait_until(lambda: is_gone(int(orphan.stem)))


def _pose_as(fault):
    """On a Dask worker: make it seem to have other software, or with None its own again."""
    from distributed import versions

    undo = vars(versions).setdefault("undo", [])
    while undo:
        undo.pop()()
    if fault == "dask":
        own = versions.get_package_info
        undo.append(partial(setattr, versions, "get_package_info", own))
        versions.get_package_info = lambda names: own(names) | {"dask": "2001.1.0"}
    elif fault == "other":
        from pfbox.execution import cluster_worker as module

        undo.append(partial(setattr, module, "build", module.build))
        module.build = lambda: "other"
    elif fault:
        names = [name for name in sys.modules if name.partition(".")[0] == "pfbox"]
        undo.append(partial(sys.modules.update, {name: sys.modules.pop(name) for name in names}))
        undo.append(partial(sys.modules.pop, "pfbox"))
        sys.modules["pfbox"] = None


@pytest.mark.parametrize(
    ("fault", "late", "message"),
    [
        ("dask", False, "has dask 2001.1.0"),
        ("other", False, "has another pfbox"),
        ("other", True, "has another pfbox"),
        ("none", False, "has no pfbox"),
        ("none", True, "has no pfbox"),
    ],
)
def test_a_worker_with_other_software_is_named(dask, fault, message, late, monkeypatch):
    from distributed import Client

    study, take = Study("x", XY), roll_call.RollCall.take
    if late:  # as if it had joined between two roll calls
        monkeypatch.setattr(roll_call.RollCall, "take", lambda s, now=False: now and take(s, now))
    pose = types.FunctionType(_pose_as.__code__, {"sys": sys, "partial": partial})  # sent by value
    with Client(dask[0], set_as_default=False) as client:
        client.run(pose, fault)
        try:
            with pytest.raises(AnalysisError, match=message):
                evaluate(study, [[1, 0]], scheduler=dask[0])
        finally:
            client.run(pose, None)


def test_the_loss_of_every_worker_is_said_and_ends_the_wait(tmp_path, dask, caplog, monkeypatch):
    """Last, since it empties the cluster."""
    from distributed import Client

    address, workers, another = dask
    monkeypatch.setattr(roll_call, "_EVERY", 0.1)
    monkeypatch.setattr(roll_call, "_PATIENCE", 0.3)

    def kill_all(calls):
        for worker in workers if any(tmp_path.glob("*.pid")) else ():
            worker.kill()

    study = function_study(tmp_path, SLEEPER, vectorised=False)
    with pytest.raises(AnalysisError, match="has lost all its workers, and none has come"):
        evaluate(study, [[0, 0]], scheduler=address, progress=kill_all)
    assert "has lost all its workers. Waiting" in caplog.text

    # An adaptive cluster is waited for, whether it has had workers or not.
    with Client(address, set_as_default=False) as client:
        client.set_metadata("cluster-manager-info", {"type": "SLURMCluster"})
        call = roll_call.RollCall(client, address)
        call._fit.add("one that has gone")
        monkeypatch.setattr(roll_call, "_PATIENCE", -1)
        call.take()
    started = []

    def start_one(calls):
        if "has no workers yet" in caplog.text and not started:
            started.append(another())

    assert evaluate(Study("x", XY), [[4, 0]], scheduler=address, progress=start_one) == [4]
