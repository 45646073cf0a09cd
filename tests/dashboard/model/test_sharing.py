"""What visitors share, and how they take turns, with no compute process."""

import threading
from functools import partial

import pytest

import pfbox
from pfbox_dashboard.components.widgets import job_status
from pfbox_dashboard.model import limits, turns
from pfbox_dashboard.model.jobs import Host, Runner
from pfbox_dashboard.model.state import State
from pfbox_dashboard.model.store import Store, key_of
from pfbox_dashboard.model.tasks import Task, asking
from pfbox_dashboard.views.compare import CompareView
from pfbox_dashboard.views.tolerance import ToleranceView
from tests.dashboard.model.work import held, until


def test_a_key_follows_all_that_bears_on_the_answer():
    study = pfbox.load("margin")
    inputs = study.to_dict()["inputs"]
    swapped = study.replace(inputs=dict(reversed(inputs.items())))  # equal, but for its digits
    edited = study.replace(inputs=inputs | {"S": {"interval": [1, 2]}})
    works = [asking(pfbox.analyse, each, seed=1) for each in (study, swapped, edited)]
    works += [asking(pfbox.analyse, study, seed=2), asking(pfbox.fuzzy, study, seed=1)]
    assert len({key_of(work) for work in works} - {None}) == len(works)
    assert key_of(asking(pfbox.analyse, pfbox.loads(study.to_toml()), seed=1)) == key_of(works[0])
    for opaque in (lambda _: 1, pfbox.load("calculix-cantilever"), object()):
        assert key_of(asking(pfbox.analyse, opaque)) is None


def test_pages_share_an_edited_study_and_nothing_else(monkeypatch):
    monkeypatch.setattr(Host, "is_page", True)
    first, same, other = states = [State(pfbox.load("margin")) for _ in range(3)]
    for state, mean in zip(states, (201.5, 201.5, 202.5), strict=True):
        state.epsilon = 0.0123
        state.edit_input("R", mean=mean)
        state.jobs.wait()
        assert state.result.to_dict() == pfbox.analyse(state.study, epsilon=0.0123).to_dict()
    assert first.result is same.result is not other.result


def test_the_store_keeps_to_its_limit_and_drops_what_is_least_used():
    store = Store(limit=100)
    store.put("opening", 0, 30)
    store.keep_all()
    for key in "ab":
        store.put(key, key, 30)
    store.get("a")
    store.put("c", "c", 30)
    store.put("huge", "huge", 60)
    assert [store.get(key) for key in ("opening", "a", "b", "c", "huge")] == [
        0,
        "a",
        None,
        "c",
        None,
    ]
    store.sweep()
    assert (store.size, store.get("opening"), store.get("c")) == (30, 0, None)


def test_a_visitor_takes_over_the_work_of_one_who_leaves(tmp_path):
    task, first, second, done = Task(partial(held, tmp_path, "a"), tmp_path), Runner(), Runner(), []
    first.job().run(task, pytest.fail)
    until((tmp_path / "a").exists)
    job = second.job()
    job.run(task, done.append)

    def leave(_):
        first.close()
        until((tmp_path / "a.ended").exists)
        (tmp_path / "go").touch()

    job.param.watch(leave, "calls")
    second.wait()
    assert (len(done), len((tmp_path / "a").read_text().split())) == (1, 2)


def test_an_answer_goes_first_and_then_each_visitor_in_turn(monkeypatch):
    monkeypatch.setattr(turns, "_PATIENCE", 60)
    queue, order, threads = turns.Queue(), [], []
    (holder := turns.Turn(queue)).take()

    def work(name, turn):
        turn.take()
        order.append(name)
        turn.leave()

    for name in ("a1", "a2", "a3", "b1", "b2", "answer"):
        turn = turns.Turn(queue, ord(name[0]), urgent=name == "answer")
        threads.append(threading.Thread(target=work, args=(name, turn)))
        threads[-1].start()
        until(lambda: len(queue._waiting) == len(threads))
    assert holder.outranked
    holder.leave()
    for thread in threads:
        thread.join()
    assert order == ["answer", "b1", "a1", "b2", "a2", "a3"]


def test_a_slow_run_is_stopped_only_for_a_visitor_who_waits(tmp_path, monkeypatch):
    monkeypatch.setenv("PFBOX_TIME_LIMIT", "0.01")
    monkeypatch.setattr(limits.slow_line, "places", 1)
    runners, done, said = [Runner(), Runner()], [], []
    first, second = (runner.job() for runner in runners)
    for runner in runners:
        runner.limited = False
    first.run(partial(held, tmp_path, "a"), pytest.fail)
    with pytest.raises(TimeoutError):  # ten times its limit, and nobody minds
        runners[0].wait(0.5)
    job_status(second)[0].param.watch(lambda event: said.append(event.new), "object")
    second.run(partial(held, tmp_path, "b"), done.append)
    runners[0].wait()
    assert "other visitors are waiting" in str(first.error)
    (tmp_path / "go").touch()
    runners[1].wait()
    assert (len(done), "Waiting for other visitors" in said[0]) == (1, True)


@pytest.mark.parametrize("text", ["soon", "0", "nan"])
def test_a_bad_limit_is_named(text, monkeypatch):
    monkeypatch.setenv("PFBOX_VISITORS", text)
    with pytest.raises(pfbox.InputError, match="PFBOX_VISITORS: must be a number above 0"):
        limits.visitors()


def test_a_card_out_of_sight_waits_until_it_is_seen():
    state = State(pfbox.load("margin"), view="tolerance", only=["pinching"], seed=77)
    view = ToleranceView(state)
    assert (view.pinching.job.running, view.bounds.job.running) == (True, False)
    state.view = "explore"
    assert not view.pinching.job.running
    state.view = "tolerance"
    state.jobs.wait()
    assert (view.pinching.value is None, view.bounds.value is None) == (False, True)
    state.only = ["bounds"]
    assert view.bounds.job.running
    state.close()


def test_the_comparison_that_nobody_asked_for_waits_too():
    state = State(pfbox.load("margin"), view="compare", seed=78)
    view, running = CompareView(state), []
    for name in ("explore", "compare"):
        state.view = name
        running.append(view.job.running)
    view.run()
    state.view = "explore"
    assert (running, view.job.running) == ([False, True], True)
    state.close()
